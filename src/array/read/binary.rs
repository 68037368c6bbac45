//! Numbers as machines store them.

use std::io::{self, Read};

use crate::array::error::{Error, Result};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Primitive {
    I8,
    I16,
    I32,
    I64,
    #[default]
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Element {
    pub primitive: Primitive,
    pub is_big_endian: bool,
}

const BLOCK: usize = 1 << 14;

impl Primitive {
    pub fn size(self) -> usize {
        use Primitive::*;
        match self {
            I8 | U8 => 1,
            I16 | U16 | F16 => 2,
            I32 | U32 | F32 => 4,
            I64 | U64 | F64 => 8,
        }
    }

    /// The number whose little-endian form is `bytes`.
    #[inline]
    pub fn value(self, bytes: &[u8]) -> f64 {
        let mut value = [0.0];
        self.convert(bytes, &mut value);
        value[0]
    }

    #[inline]
    fn convert(self, bytes: &[u8], values: &mut [f64]) {
        fn each<const N: usize>(bytes: &[u8], values: &mut [f64], convert: impl Fn([u8; N]) -> f64) {
            values.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, bytes)| *value = convert(*bytes));
        }
        match self {
            Self::I8 => each(bytes, values, |b| i8::from_le_bytes(b).into()),
            Self::I16 => each(bytes, values, |b| i16::from_le_bytes(b).into()),
            Self::I32 => each(bytes, values, |b| i32::from_le_bytes(b).into()),
            Self::I64 => each(bytes, values, |b| i64::from_le_bytes(b) as f64),
            Self::U8 => each(bytes, values, |b| u8::from_le_bytes(b).into()),
            Self::U16 => each(bytes, values, |b| u16::from_le_bytes(b).into()),
            Self::U32 => each(bytes, values, |b| u32::from_le_bytes(b).into()),
            Self::U64 => each(bytes, values, |b| u64::from_le_bytes(b) as f64),
            Self::F16 => each(bytes, values, |b| half::f16::from_le_bytes(b).into()),
            Self::F32 => each(bytes, values, |b| f32::from_le_bytes(b).into()),
            Self::F64 => each(bytes, values, f64::from_le_bytes),
        }
    }
}

impl Element {
    pub fn size(self) -> usize {
        self.primitive.size()
    }

    /// Fills `values` from `input`.
    pub fn read(self, input: &mut dyn Read, values: &mut [f64]) -> Result<()> {
        if self.primitive == Primitive::F64 && !self.is_big_endian {
            return fill(input, bytemuck::cast_slice_mut(values));
        }
        let mut block = vec![0; values.len().min(BLOCK) * self.size()];
        for values in values.chunks_mut(BLOCK) {
            let bytes = &mut block[..values.len() * self.size()];
            fill(input, bytes)?;
            if self.is_big_endian {
                bytes.chunks_exact_mut(self.size()).for_each(<[u8]>::reverse);
            }
            self.primitive.convert(bytes, values);
        }
        Ok(())
    }
}

/// `read_exact`, with a short or corrupt stream as the file's fault.
pub(super) fn fill(input: &mut dyn Read, bytes: &mut [u8]) -> Result<()> {
    input.read_exact(bytes).map_err(blame)
}

/// Tells the errors of a decoder, which are the file's fault, from those of the machine.
pub(super) fn blame(error: io::Error) -> Error {
    match error.kind() {
        _ if error.raw_os_error().is_some() => Error::Io(error),
        io::ErrorKind::UnexpectedEof => Error::unreadable("the file is cut short; send it again, whole"),
        _ => Error::damaged(error),
    }
}

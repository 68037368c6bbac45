//! Level 5: a tree of tagged elements, each of which may be compressed.
//!
//! The fields of a lone struct become members named `struct.field`. Text, cells and objects are left out.

use std::io::{Read, Take};

use flate2::read::ZlibDecoder;

use super::variable::{IS_CELL, IS_OBJECT, IS_STRUCTS, IS_TEXT, MAX_DEPTH, mismatched, read_part};
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};
use crate::array::mat_codes::class::{CELL, CHAR, NUMERIC, OPAQUE, SPARSE, STRUCT};
use crate::array::mat_codes::kind::{COMPRESSED, MATRIX};
use crate::array::mat_codes::{COMPLEX_FLAG, LOGICAL_FLAG};
use crate::array::read::archive;
use crate::array::read::binary::{Element, Primitive, fill};
use crate::array::read::reading::Reading;
use crate::array::read::shape::{checked_shape, size_of_shape};
use crate::array::read::sparse::{assemble, uncompress, whole};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::C64;

pub(super) const HEADER: usize = 128;
/// The most that deflate can shrink anything.
const MAX_COMPRESSION: u64 = 1032;

/// The bytes of one element, which those within it may not pass.
type Body<'a> = Take<&'a mut dyn Read>;

pub(super) fn has_header(head: &[u8]) -> bool {
    matches!(head.get(HEADER - 4..HEADER), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub(super) fn read(file: &mut Take<impl Read>, reading: &mut Reading) -> Result<Vec<Member>> {
    let mut header = [0; HEADER];
    fill(file, &mut header)?;
    let mut parser = Parser { is_big_endian: header[HEADER - 2] == b'M', reading, members: Vec::new(), expanded: 0 };
    let file = &mut within(file.limit(), file);
    while file.limit() > 0 {
        parser.element(file, |parser, kind, body| match kind {
            MATRIX => parser.variable(body, None, 0),
            COMPRESSED => parser.compressed(body),
            _ => Err(Error::damaged(format!("an element of type {kind} stands where a variable should"))),
        })?;
    }
    Ok(parser.members)
}

fn within(length: u64, input: &mut dyn Read) -> Body<'_> {
    Read::take(input, length)
}

struct Parser<'a, 'b> {
    is_big_endian: bool,
    reading: &'a mut Reading<'b>,
    members: Vec<Member>,
    /// What the compressed elements so far expand to.
    expanded: u64,
}

impl Parser<'_, '_> {
    fn word(&self, input: &mut dyn Read) -> Result<u32> {
        let mut bytes = [0; 4];
        fill(input, &mut bytes)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// Hands the type and the body of the next element to `read`, and passes over what that leaves.
    fn element<T>(&mut self, outer: &mut Body, read: impl FnOnce(&mut Self, u32, &mut Body) -> Result<T>) -> Result<T> {
        // An element of up to four bytes has its type and its length in one word.
        let (kind, length, alignment) = match self.word(outer)? {
            COMPRESSED => (COMPRESSED, u64::from(self.word(outer)?), 1),
            kind @ ..0x10000 => (kind, u64::from(self.word(outer)?), 8),
            both => (both & 0xffff, u64::from(both >> 16), 4),
        };
        if length > outer.limit() {
            let detail = format!("an element promises {length} bytes, and the file holds {}", outer.limit());
            return Err(Error::unreadable(detail));
        }
        let body = &mut within(length, outer);
        let value = read(self, kind, body)?;
        let rest = body.limit() + length.next_multiple_of(alignment) - length;
        archive::finish(&mut within(rest, outer), rest)?;
        Ok(value)
    }

    fn compressed(&mut self, body: &mut Body) -> Result<()> {
        let most = body.limit() * MAX_COMPRESSION;
        let mut stream = ZlibDecoder::new(body);
        self.element(&mut within(most, &mut stream), |parser, kind, body| {
            parser.expanded += body.limit();
            parser.reading.budget.check_expansion(parser.expanded)?;
            if kind == MATRIX { parser.variable(body, None, 0) } else { Ok(()) }
        })?;
        archive::finish(&mut stream, 8)
    }

    /// A field has the name `path`, and a variable its own.
    fn variable(&mut self, body: &mut Body, path: Option<String>, depth: usize) -> Result<()> {
        if body.limit() == 0 {
            return Ok(());
        }
        let flags = self.numbers(body)?.first().map_or(0, |&flags| flags as u32);
        let class = flags & 0xff;
        let lengths = if class == OPAQUE { Vec::new() } else { self.numbers(body)? };
        let shape: Option<Vec<_>> = lengths.into_iter().map(whole).collect();
        let shape = shape.ok_or_else(|| Error::damaged("a variable has a negative dimension"))?;
        let name = path.unwrap_or(String::from_utf8_lossy(&self.bytes(body)?).into());
        let reason = match (class, checked_shape(shape)) {
            // MATLAB keeps the contents of objects in a last variable with no name.
            _ if name.is_empty() => return Ok(()),
            (STRUCT, Ok(shape)) if size_of_shape(&shape) == 1 && depth < MAX_DEPTH => {
                return self.fields(body, &name, depth);
            }
            (STRUCT, _) => IS_STRUCTS.into(),
            (CELL, _) => IS_CELL.into(),
            (CHAR, _) => IS_TEXT.into(),
            _ if class != SPARSE && !NUMERIC.contains(&class) => IS_OBJECT.into(),
            (_, Err(error)) => error.to_string(),
            (_, Ok(shape)) => {
                let read = if flags & COMPLEX_FLAG == 0 { Self::array::<f64> } else { Self::array::<C64> };
                let array = read(self, body, shape, flags)?;
                self.members.push(Member::named(&name, array));
                return Ok(());
            }
        };
        self.reading.leave_out(&name, reason);
        Ok(())
    }

    fn fields(&mut self, body: &mut Body, parent: &str, depth: usize) -> Result<()> {
        let name_length = self.numbers(body)?.first().map_or(1, |&length| (length as usize).max(1));
        for name in self.bytes(body)?.chunks(name_length) {
            let name = String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or_default());
            self.element(body, |parser, _, body| parser.variable(body, Some(format!("{parent}.{name}")), depth + 1))?;
        }
        Ok(())
    }

    fn array<T: Scalar>(&mut self, body: &mut Body, shape: Vec<usize>, flags: u32) -> Result<Array> {
        if flags & 0xff != SPARSE {
            let values = self.values(body, size_of_shape(&shape), flags)?;
            return Ok(T::dense(shape, values));
        }
        let (rows, starts) = (self.numbers(body)?, self.numbers(body)?);
        let (&[m, n], Some(&count)) = (&shape[..], starts.last()) else { return Err(mismatched()) };
        if starts.len() - 1 != n {
            return Err(mismatched());
        }
        let places = uncompress(&starts, &rows)?;
        let values: Vec<T> = self.values(body, count as usize, flags)?;
        let entries = places.zip(&values).map(|((j, i), &value)| (i, j, value));
        assemble([m, n], values.len(), entries, &mut self.reading.budget)
    }

    /// The real parts, then any imaginary ones. Each may be stored in a narrower type than its class.
    fn values<T: Scalar>(&mut self, body: &mut Body, count: usize, flags: u32) -> Result<Vec<T>> {
        let (mut values, is_sparse) = (Vec::new(), flags & 0xff == SPARSE);
        for part in 0..=usize::from(T::IS_COMPLEX) {
            self.element(body, |parser, kind, body| {
                let mut element = parser.number_type(kind)?;
                let held = |element: Element| body.limit() as usize / element.size();
                // MATLAB tags the bytes of a logical sparse matrix as doubles.
                if is_sparse && flags & LOGICAL_FLAG != 0 && held(element) < count {
                    element.primitive = Primitive::U8;
                }
                // A sparse matrix may have room to spare.
                if held(element) < count || (held(element) > count && !is_sparse) {
                    return Err(mismatched());
                }
                if part == 0 {
                    values = parser.reading.budget.zeros(count)?;
                }
                read_part(body, element, &mut values, part)
            })?;
        }
        Ok(values)
    }

    fn numbers(&mut self, body: &mut Body) -> Result<Vec<f64>> {
        self.element(body, |parser, kind, body| {
            let element = parser.number_type(kind)?;
            let mut values = parser.reading.budget.zeros(body.limit() as usize / element.size())?;
            element.read(body, &mut values)?;
            Ok(values)
        })
    }

    fn bytes(&mut self, body: &mut Body) -> Result<Vec<u8>> {
        self.element(body, |parser, _, body| {
            let mut bytes = parser.reading.budget.zeros(body.limit() as usize)?;
            fill(body, &mut bytes)?;
            Ok(bytes)
        })
    }

    fn number_type(&self, kind: u32) -> Result<Element> {
        let primitive = match kind {
            1 => Primitive::I8,
            2 => Primitive::U8,
            3 => Primitive::I16,
            4 => Primitive::U16,
            5 => Primitive::I32,
            6 => Primitive::U32,
            7 => Primitive::F32,
            9 => Primitive::F64,
            12 => Primitive::I64,
            13 => Primitive::U64,
            _ => return Err(Error::damaged(format!("an element of type {kind} stands where numbers should"))),
        };
        Ok(Element { primitive, is_big_endian: self.is_big_endian })
    }
}

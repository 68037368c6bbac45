//! The pixels of one picture, as a decoder leaves them.

use std::fmt;

use bytemuck::pod_read_unaligned as cast;

use super::orientation::Orientation;
use crate::array::error::{Error, Result};
use crate::array::read::budget::Budget;
use crate::array::read::npy::checked_shape;

/// The type of a sample, in this machine's byte order.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Sample {
    #[default]
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
}

impl Sample {
    pub fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// Only these types have a scale that all programs agree on.
    pub fn plain_bits(self) -> Option<u8> {
        matches!(self, Self::U8 | Self::U16).then_some(8 * self.size() as u8)
    }

    /// Of an unsigned type.
    pub fn white(self) -> f64 {
        (u64::MAX >> (64 - 8 * self.size())) as f64
    }

    fn kind(self) -> &'static str {
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => "unsigned",
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => "signed",
            Self::F16 | Self::F32 | Self::F64 => "floating",
        }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        match self {
            Self::U8 => bytes[0].into(),
            Self::U16 => cast::<u16>(bytes).into(),
            Self::U32 => cast::<u32>(bytes).into(),
            Self::U64 => cast::<u64>(bytes) as f64,
            Self::I8 => cast::<i8>(bytes).into(),
            Self::I16 => cast::<i16>(bytes).into(),
            Self::I32 => cast::<i32>(bytes).into(),
            Self::I64 => cast::<i64>(bytes) as f64,
            Self::F16 => half::f16::from_bits(cast(bytes)).into(),
            Self::F32 => cast::<f32>(bytes).into(),
            Self::F64 => cast(bytes),
        }
    }
}

/// What the first channels stand for. One more is opacity.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Model {
    #[default]
    Grey,
    Rgb,
    /// RGB from a palette, which may well hold only greys.
    Palette,
    Cmyk,
}

#[derive(Clone, Default)]
pub(super) struct Raster {
    /// As stored, before it is turned.
    pub height: usize,
    pub width: usize,
    pub channels: usize,
    pub model: Model,
    pub sample: Sample,
    /// Whether the channels follow one another whole, and not pixel by pixel.
    pub is_planar: bool,
    pub orientation: Orientation,
    /// By rows.
    pub pixels: Vec<u8>,
}

impl Raster {
    /// Makes room for the pixels, if a file of `length` bytes can hold them at its format's best `compression`.
    pub fn allocate(mut self, length: u64, compression: u64, budget: &mut Budget) -> Result<Self> {
        let Self { height, width, .. } = self;
        checked_shape(vec![height, width])?;
        if height.saturating_mul(width) as u64 > length.saturating_mul(compression) {
            let detail = format!("the header promises {height} × {width} pixels, more than {length} bytes can hold");
            return Err(Error::unreadable(detail));
        }
        self.charge(budget)?;
        self.pixels = vec![0; height * width * self.channels * self.sample.size()];
        Ok(self)
    }

    /// For the grey levels, or for the pixels if they take more.
    pub fn charge(&self, budget: &mut Budget) -> Result<()> {
        let each = (self.channels * self.sample.size()).max(size_of::<f64>());
        budget.charge::<u8>(self.height.saturating_mul(self.width).saturating_mul(each))
    }

    /// Puts right the samples of a format that has them big-endian.
    pub fn swap_bytes(&mut self) {
        if self.sample.size() > 1 {
            self.pixels.chunks_exact_mut(self.sample.size()).for_each(<[u8]>::reverse);
        }
    }

    /// The height and the width, as it is to be seen.
    pub fn shape(&self) -> [usize; 2] {
        self.orientation.shape([self.height, self.width])
    }

    pub fn has_colour(&self) -> bool {
        match self.model {
            Model::Palette => self.pixels.chunks_exact(self.channels).any(|rgb| rgb[..2] != rgb[1..3]),
            model => model != Model::Grey,
        }
    }

    pub fn has_opacity(&self) -> bool {
        matches!((self.model, self.channels), (Model::Grey, 2) | (Model::Rgb | Model::Palette, 4) | (Model::Cmyk, 5))
    }

    pub fn rgb(&self, i: usize, j: usize) -> [f64; 3] {
        let [i, j] = self.orientation.stored([i, j], [self.height, self.width]);
        let (pixel, size) = (i * self.width + j, self.sample.size());
        let level = |channel: usize| {
            let at = if self.is_planar {
                channel * self.height * self.width + pixel
            } else {
                pixel * self.channels + channel
            };
            self.sample.value(&self.pixels[at * size..(at + 1) * size])
        };
        match self.model {
            Model::Grey => [level(0); 3],
            Model::Rgb | Model::Palette => [level(0), level(1), level(2)],
            Model::Cmyk => {
                let white = self.sample.white();
                [0, 1, 2].map(|ink| ((white - level(ink)) * (white - level(3)) / white).round())
            }
        }
    }

    pub fn grey(&self, i: usize, j: usize) -> f64 {
        let [red, green, blue] = self.rgb(i, j);
        // The weights of ITU-R BT.601, in 65536ths.
        let level = (19595.0 * red + 38470.0 * green + 7471.0 * blue) / 65536.0;
        match (self.model, self.sample) {
            (Model::Grey, _) => red,
            (_, Sample::F16 | Sample::F32 | Sample::F64) => level,
            _ => level.round(),
        }
    }
}

impl fmt::Display for Raster {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [height, width] = self.shape();
        write!(out, "{height} × {width} at {} bits, {}", 8 * self.sample.size(), self.sample.kind())
    }
}

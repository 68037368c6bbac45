//! The pixels of one picture, as a decoder leaves them.

use std::fmt;

use super::orientation::Orientation;
use crate::array::error::{Error, Result};
use crate::array::read::binary::Primitive;
use crate::array::read::budget::Budget;
use crate::array::read::shape::checked_shape;

/// As the type of a picture's samples.
impl Primitive {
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
}

/// What the first channels stand for. One more is opacity.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::array::read) enum Model {
    #[default]
    Grey,
    Rgb,
    /// RGB from a palette, which may well hold only greys.
    Palette,
    Cmyk,
}

#[derive(Clone, Default)]
pub(in crate::array::read) struct Raster {
    /// As stored, before it is turned.
    pub height: usize,
    pub width: usize,
    pub channels: usize,
    pub model: Model,
    pub sample: Primitive,
    /// Whether the channels follow one another whole, and not pixel by pixel.
    pub is_planar: bool,
    pub orientation: Orientation,
    /// By rows, and little-endian.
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
            (_, Primitive::F16 | Primitive::F32 | Primitive::F64) => level,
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

/// Adds `frame`, which `name` stands for in a refusal, if it is like the first.
pub(in crate::array::read) fn append(
    frames: &mut Vec<Raster>,
    frame: Raster,
    name: &str,
    budget: &mut Budget,
) -> Result<()> {
    if let Some(first) = frames.first().filter(|first| (first.shape(), first.sample) != (frame.shape(), frame.sample)) {
        return Err(Error::unreadable(format!("{name} is {frame}, but the first is {first}; frames must be alike")));
    }
    budget.charge::<Raster>(1)?;
    frames.push(frame);
    Ok(())
}

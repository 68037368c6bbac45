//! Arrays as pictures: a matrix in grey, height × width × 3 in colour, and any other three dimensions as frames.
//!
//! A complex entry is its magnitude. Among whole levels, a missing entry is black.

pub(super) mod png;
pub(super) mod tiff;

use std::str::FromStr;

use super::entry;
use crate::solver::Array;
use crate::solver::data::Entries;

/// The values that become black and white.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Range {
    low: f64,
    high: f64,
}

impl Range {
    const SHALLOW: Self = Self { low: 0.0, high: 255.0 };
    const DEEP: Self = Self { low: 0.0, high: 65535.0 };

    pub fn new(low: f64, high: f64) -> Option<Self> {
        (low.is_finite() && high.is_finite() && low < high).then_some(Self { low, high })
    }

    /// Whether the picture has 16 bits, and not 8.
    fn is_deep(self) -> bool {
        self == Self::DEEP
    }

    fn level(self, value: f64) -> u16 {
        let white = if self.is_deep() { Self::DEEP.high } else { Self::SHALLOW.high };
        // Halving first keeps the range finite.
        let share = (value / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0);
        (white * share.clamp(0.0, 1.0)).round() as u16
    }
}

impl FromStr for Range {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let range =
            text.split_once(',').and_then(|(low, high)| Self::new(low.trim().parse().ok()?, high.trim().parse().ok()?));
        range.ok_or("must be two numbers with the lower first, such as 0,255")
    }
}

pub(super) struct Picture<'a> {
    array: &'a Array,
    pub frames: usize,
    height: usize,
    width: usize,
    channels: usize,
}

impl<'a> Picture<'a> {
    pub fn new(array: &'a Array) -> Self {
        let [frames, height, width, channels] = match *array.shape() {
            [height, width] => [1, height, width, 1],
            [height, width, 3] => [1, height, width, 3],
            [frames, height, width] => [frames, height, width, 1],
            _ => [1, array.size(), 1, 1],
        };
        Self { array, frames, height, width, channels }
    }

    /// Pixel by pixel.
    fn row(&self, frame: usize, i: usize) -> impl Iterator<Item = f64> {
        // Seen as a matrix, the array has the rows of all its frames, and the columns of all its channels.
        let (rows, row) = (self.frames * self.height, frame + i * self.frames);
        let columns =
            (0..self.width).flat_map(move |j| (0..self.channels).map(move |channel| j + channel * self.width));
        columns.map(move |column| match self.array.entries() {
            Entries::Real(storage) => entry(storage, rows, row, column),
            Entries::Complex(storage) => entry(storage, rows, row, column).norm(),
            Entries::Text(_) => f64::NAN,
        })
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.frames).flat_map(move |frame| (0..self.height).flat_map(move |i| self.row(frame, i)))
    }

    /// The range that keeps the finite entries as they are; or failing that, the one from the least to the greatest.
    fn own_range(&self) -> Result<Range, Range> {
        let (low, high, is_whole) = self
            .values()
            .filter(|value| value.is_finite())
            .fold((f64::INFINITY, f64::NEG_INFINITY, true), |(low, high, is_whole), value| {
                (low.min(value), high.max(value), is_whole && value.fract() == 0.0)
            });
        let exact =
            [Range::SHALLOW, Range::DEEP].into_iter().find(|range| is_whole && low >= 0.0 && high <= range.high);
        exact.ok_or(Range { low, high })
    }
}

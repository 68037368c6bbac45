//! An array, seen as frames of pixels.

use super::range::Range;
use crate::array::write::entry::entry;
use crate::solver::Array;
use crate::solver::data::Entries;

pub(in crate::array::write) struct Picture<'a> {
    array: &'a Array,
    pub frames: usize,
    pub(super) height: usize,
    pub(super) width: usize,
    pub(super) channels: usize,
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
    pub(super) fn row(&self, frame: usize, i: usize) -> impl Iterator<Item = f64> {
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

    pub(super) fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.frames).flat_map(move |frame| (0..self.height).flat_map(move |i| self.row(frame, i)))
    }

    /// The range that keeps the finite entries as they are; or failing that, the one from the least to the greatest.
    pub(super) fn own_range(&self) -> Result<Range, Range> {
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

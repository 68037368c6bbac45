//! Forward differences.

use std::f64::consts::PI;

use super::{Grid, Operator};
use crate::linalg::{Scalar, Scratch, parallel, vector};

/// About the pixels of a band, whose differences then stay in the cache.
const BAND: usize = 2048;

/// The differences along the first axis, then those along the next, each stored by rows.
#[derive(Clone, Copy)]
pub struct Gradient {
    pub grid: Grid,
    /// The grids that lie end to end in the input, and in each axis's differences.
    pub channels: usize,
    is_padded: bool,
}

impl Gradient {
    /// For an image, `(h − 1)·w` differences, and `h·(w − 1)`.
    pub fn new(grid: Grid) -> Self {
        Self { grid, channels: 1, is_padded: false }
    }

    /// With zeros past the last row and column, so that each pixel has a difference for each dimension.
    pub fn padded(grid: Grid, channels: usize) -> Self {
        Self { grid, channels, is_padded: true }
    }

    pub fn inputs(&self) -> usize {
        self.channels * self.grid.size()
    }

    /// The differences in one line along `axis`.
    fn kept(&self, axis: usize) -> usize {
        self.grid.sides()[axis] - usize::from(!self.is_padded)
    }

    fn outputs_along(&self, axis: usize) -> usize {
        self.inputs() / self.grid.sides()[axis] * self.kept(axis)
    }

    pub fn outputs(&self) -> usize {
        self.grid.axes().map(|axis| self.outputs_along(axis)).sum()
    }

    /// The pixels of a band of whole rows.
    fn band(&self) -> usize {
        BAND.next_multiple_of(self.grid.width)
    }

    /// For each band, its piece of each of the grids that lie end to end in `values`.
    pub fn in_bands<'a, T>(&self, values: &'a mut [T]) -> impl Iterator<Item = Vec<&'a mut [T]>> + use<'a, T> {
        let band = self.band();
        let mut grids = Vec::from_iter(values.chunks_mut(self.grid.size()).map(|grid| grid.chunks_mut(band)));
        (0..self.grid.size().div_ceil(band)).map(move |_| grids.iter_mut().filter_map(Iterator::next).collect())
    }

    /// Gives `task` the first pixel of each band, the band's padded differences of `x` in their usual order, and its
    /// item of `parts`.
    pub fn map_bands<T: Scalar, P: Send, R: Send>(
        &self,
        x: &[T],
        parts: impl Iterator<Item = P> + Send,
        task: impl Fn(usize, &mut [T], P) -> R + Sync,
    ) -> Vec<R> {
        let (Self { grid, channels, .. }, size, scratch) = (*self, self.grid.size(), Scratch::default());
        parallel::map(
            parallel::threads(8 * self.outputs()),
            (0..size).step_by(self.band()).zip(parts),
            |(first, part)| {
                let pixels = self.band().min(size - first);
                scratch.with(pixels * channels * grid.axes().count(), |differences| {
                    let mut rows = differences.chunks_exact_mut(grid.width);
                    for (axis, x) in grid.axes().flat_map(|axis| x.chunks_exact(size).map(move |x| (axis, x))) {
                        let (length, stride) = (grid.sides()[axis], grid.strides()[axis]);
                        for (start, row) in (first..first + pixels).step_by(grid.width).zip(&mut rows) {
                            let is_last = start / stride % length == length - 1;
                            let (own, padding) = row.split_at_mut(if is_last { 0 } else { grid.width - axis / 2 });
                            vector::combine(1.0, x.get(start + stride..).unwrap_or_default(), -1.0, &x[start..], own);
                            padding.fill(T::ZERO);
                        }
                    }
                    task(first, differences, part)
                })
            },
        )
    }

    /// Writes `∇ᵀu` row by row, and hands each run of rows to `finish` with its first place while it is in the cache.
    pub fn adjoint_then<T: Scalar>(&self, u: &[T], out: &mut [T], finish: impl Fn(usize, &mut [T]) + Sync) {
        let (band, width) = (self.band(), self.grid.width);
        parallel::for_each(parallel::threads(4 * u.len()), out.chunks_mut(band).enumerate(), |(k, rows)| {
            for (start, row) in (k * band..).step_by(width).zip(rows.chunks_exact_mut(width)) {
                self.adjoint_row(u, start, row);
            }
            finish(k * band, rows);
        });
    }

    fn adjoint_row<T: Scalar>(&self, mut u: &[T], start: usize, out: &mut [T]) {
        out.fill(T::ZERO);
        for axis in self.grid.axes() {
            let (length, stride) = (self.grid.sides()[axis], self.grid.strides()[axis]);
            let (slab, within) = (start / (length * stride), start % (length * stride));
            let own = &u.split_off(..self.outputs_along(axis)).unwrap_or_default()[slab * self.kept(axis) * stride..];
            if axis == 2 {
                vector::add_scaled(1.0, &own[..length - 1], &mut out[1..]);
                vector::add_scaled(-1.0, &own[..length - 1], &mut out[..length - 1]);
                continue;
            }
            if within >= stride {
                vector::add_scaled(1.0, &own[within - stride..], out);
            }
            if within < (length - 1) * stride {
                vector::add_scaled(-1.0, &own[within..], out);
            }
        }
    }

    /// Of `∇ᵀ∇`, whose eigenvectors are the cosines.
    pub fn eigenvalues(&self) -> Vec<f64> {
        let along =
            |side: usize| Vec::from_iter((0..side).map(|k| 4.0 * (PI * k as f64 / (2 * side) as f64).sin().powi(2)));
        let [a, b, c] = self.grid.sides().map(along);
        Vec::from_iter(self.grid.places().map(|[i, j, k]| a[i] + b[j] + c[k])).repeat(self.channels)
    }
}

impl<T: Scalar> Operator<T> for Gradient {
    fn shape(&self) -> (usize, usize) {
        (self.outputs(), self.inputs())
    }

    fn apply(&self, x: &[T], mut out: &mut [T]) {
        for axis in self.grid.axes() {
            let (length, stride) = (self.grid.sides()[axis], self.grid.strides()[axis]);
            for slab in x.chunks_exact(length * stride) {
                let (differences, padding) =
                    vector::split_off(&mut out, self.kept(axis) * stride).split_at_mut((length - 1) * stride);
                vector::combine(1.0, &slab[stride..], -1.0, slab, differences);
                padding.fill(T::ZERO);
            }
        }
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.adjoint_then(u, out, |_, _| {});
    }

    fn cost(&self) -> usize {
        2 * self.outputs().max(self.inputs())
    }
}

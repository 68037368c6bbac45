//! Forward differences.

use std::f64::consts::PI;

use super::{Grid, Operator};
use crate::linalg::{Scalar, vector};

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

    /// Row by row, so that the output is written once.
    fn adjoint(&self, u: &[T], out: &mut [T]) {
        for (row, out) in out.chunks_exact_mut(self.grid.width).enumerate() {
            let (start, mut rest) = (row * self.grid.width, u);
            out.fill(T::ZERO);
            for axis in self.grid.axes() {
                let (length, stride) = (self.grid.sides()[axis], self.grid.strides()[axis]);
                let (slab, within) = (start / (length * stride), start % (length * stride));
                let own =
                    &rest.split_off(..self.outputs_along(axis)).unwrap_or_default()[slab * self.kept(axis) * stride..];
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
    }

    fn cost(&self) -> usize {
        2 * self.outputs().max(self.inputs())
    }
}

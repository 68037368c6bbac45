//! Forward differences.

use super::{Grid, Operator};
use crate::linalg::{Scalar, vector};

/// The differences down the columns, then those across the rows, each stored by rows.
pub struct Gradient {
    grid: Grid,
    /// The entries given to the differences down, and to each row of those across.
    downward: usize,
    stride: usize,
}

impl Gradient {
    /// `(h − 1)·w` differences, and `h·(w − 1)`.
    pub fn new(grid: Grid) -> Self {
        Self { grid, downward: grid.size() - grid.width, stride: grid.width - 1 }
    }

    /// With zeros past the last row and column, so that each pixel has a difference for each dimension.
    pub fn padded(grid: Grid) -> Self {
        Self { grid, downward: if grid.height > 1 { grid.size() } else { 0 }, stride: grid.width }
    }

    pub fn outputs(&self) -> usize {
        self.downward + self.grid.height * self.stride
    }
}

impl<T: Scalar> Operator<T> for Gradient {
    fn shape(&self) -> (usize, usize) {
        (self.outputs(), self.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let (width, (down, across)) = (self.grid.width, out.split_at_mut(self.downward));
        vector::combine(1.0, &x[width..], -1.0, x, down);
        down[x.len() - width..].fill(T::ZERO);
        for (row, out) in x.chunks_exact(width).zip(across.chunks_exact_mut(self.stride.max(1))) {
            vector::combine(1.0, &row[1..], -1.0, row, out);
            out[width - 1..].fill(T::ZERO);
        }
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let (width, (down, across)) = (self.grid.width, u.split_at(self.downward));
        for (i, out) in out.chunks_exact_mut(width).enumerate() {
            let across = &across[i * self.stride..][..width - 1];
            out[0] = T::ZERO;
            out[1..].copy_from_slice(across);
            vector::add_scaled(-1.0, across, out);
            if i > 0 {
                vector::add_scaled(1.0, &down[(i - 1) * width..], out);
            }
            if i + 1 < self.grid.height {
                vector::add_scaled(-1.0, &down[i * width..], out);
            }
        }
    }

    fn cost(&self) -> usize {
        4 * self.grid.size()
    }
}

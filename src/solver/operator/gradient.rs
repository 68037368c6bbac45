//! Forward differences.

use super::{Grid, Operator};
use crate::solver::linalg::{Scalar, vector};

/// The `(h − 1)·w` differences down the columns, then the `h·(w − 1)` across the rows, each stored by rows.
pub struct Gradient(pub Grid);

impl Gradient {
    fn downward(&self) -> usize {
        self.0.size() - self.0.width
    }

    pub fn outputs(&self) -> usize {
        self.downward() + self.0.size() - self.0.height
    }
}

impl<T: Scalar> Operator<T> for Gradient {
    fn shape(&self) -> (usize, usize) {
        (self.outputs(), self.0.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let (width, (down, across)) = (self.0.width, out.split_at_mut(self.downward()));
        vector::combine(1.0, &x[width..], -1.0, x, down);
        for (row, out) in x.chunks_exact(width).zip(across.chunks_exact_mut((width - 1).max(1))) {
            vector::combine(1.0, &row[1..], -1.0, row, out);
        }
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let (width, (down, across)) = (self.0.width, u.split_at(self.downward()));
        out.fill(T::ZERO);
        vector::add_scaled(1.0, down, &mut out[width..]);
        vector::add_scaled(-1.0, down, out);
        for (out, u) in out.chunks_exact_mut(width).zip(across.chunks_exact((width - 1).max(1))) {
            vector::add_scaled(1.0, u, &mut out[1..]);
            vector::add_scaled(-1.0, u, out);
        }
    }

    fn cost(&self) -> usize {
        4 * self.0.size()
    }
}

//! A matrix stored by columns.

use super::{Layout, Operator, Panels, sum_columns};
use crate::data::Buffer;
use crate::linalg::{Scalar, matrix, parallel, vector};

/// `scale` times the matrix in `values`. Scaling on the fly spares a copy of the data.
pub struct Dense<T> {
    values: Buffer<T>,
    height: usize,
    scale: f64,
}

impl<T: Scalar> Dense<T> {
    pub fn new(values: Buffer<T>, height: usize, scale: f64) -> Self {
        Self { values, height, scale }
    }

    fn stored(&self, j: usize) -> &[T] {
        &self.values[j * self.height..][..self.height]
    }

    fn dots(&self, u: &[T], column: impl Fn(usize) -> usize + Sync, out: &mut [T]) {
        parallel::for_pieces(self.height * out.len(), out, |first, out| {
            for (k, out) in out.iter_mut().enumerate() {
                *out = vector::dot(self.stored(column(first + k)), u).times(self.scale);
            }
        });
    }
}

impl<T: Scalar> Operator<T> for Dense<T> {
    fn shape(&self) -> (usize, usize) {
        (self.height, self.values.len() / self.height)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        sum_columns(x, out, |_| self.height, |j, x, out| vector::axpy(x.times(self.scale), self.stored(j), out));
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.dots(u, |j| j, out);
    }

    fn layout(&self) -> Layout {
        Layout::Dense
    }

    fn panels(&self) -> Option<Panels<'_, T>> {
        let (stored, n) = (matrix::view(&self.values, self.height), self.shape().1);
        Some(Panels { stored, means: vector::zeros(n), rows: None, columns: vec![self.scale; n] })
    }

    fn cost(&self) -> usize {
        self.values.len()
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        self.height * columns.len()
    }

    fn column(&self, j: usize, out: &mut [T]) {
        vector::combine(self.scale, self.stored(j), 0.0, self.stored(j), out);
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        self.dots(u, |k| columns[k], out);
    }
}

//! The Hessian of a working set, through a packed copy of its stored entries.

use super::subproblem::Hessian;
use crate::linalg::{Scalar, vector};
use crate::operator::{Operator, along};

/// Column `k` is `b_k − q·offsets[k]`, where `b_k` is sparse and `q` is the operator's centre, if it has one.
pub struct Compact<T> {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<T>,
    offsets: Vec<T>,
    diagonal: Vec<f64>,
    /// `Bδ`.
    image: Vec<T>,
    /// `qᴴBδ`.
    offset: T,
}

impl<T: Scalar> Compact<T> {
    pub fn new(a: &dyn Operator<T>, working: &[usize]) -> Self {
        let (mut starts, mut offsets, mut diagonal) = (vec![0], Vec::new(), Vec::new());
        let (mut rows, mut values) = (Vec::new(), Vec::new());
        let entries = a.cost_at(working).min(a.shape().0 * working.len());
        rows.reserve(entries);
        values.reserve(entries);
        for &j in working {
            let first = rows.len();
            a.push_entries(j, &mut rows, &mut values);
            starts.push(rows.len());
            let offset = a.centre().map_or(T::ZERO, |q| along(q, &rows[first..], &values[first..]));
            let whole = vector::norm_squared(&values[first..]);
            offsets.push(offset);
            diagonal.push((whole - offset.square()).max(1e-14 * whole));
        }
        Self { starts, rows, values, offsets, diagonal, image: vector::zeros(a.shape().0), offset: T::ZERO }
    }

    fn range(&self, k: usize) -> std::ops::Range<usize> {
        self.starts[k]..self.starts[k + 1]
    }
}

impl<T: Scalar> Hessian<T> for Compact<T> {
    fn diagonal(&self, k: usize) -> f64 {
        self.diagonal[k]
    }

    #[inline(always)]
    fn product(&mut self, k: usize) -> T {
        let range = self.range(k);
        vector::sparse_dot(&self.rows[range.clone()], &self.values[range], &self.image)
            - self.offsets[k].conjugate() * self.offset
    }

    #[inline(always)]
    fn add(&mut self, k: usize, change: T) {
        let range = self.range(k);
        vector::sparse_axpy(change, &self.rows[range.clone()], &self.values[range], &mut self.image);
        self.offset += self.offsets[k] * change;
    }

    fn energy(&mut self, _: &[T]) -> f64 {
        vector::norm_squared(&self.image) - self.offset.square()
    }

    fn save(&mut self, state: &mut Vec<T>) {
        state.push(self.offset);
        state.extend_from_slice(&self.image);
    }

    fn load(&mut self, state: &[T]) {
        self.offset = state[0];
        self.image.copy_from_slice(&state[1..]);
    }
}

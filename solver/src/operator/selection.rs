//! Some entries of a vector, or all of them.

use super::{Layout, Operator};
use crate::linalg::Scalar;

/// The rows `keep` of the identity.
pub struct Selection {
    keep: Vec<usize>,
    width: usize,
    is_frame: bool,
}

impl Selection {
    pub fn new(keep: Vec<usize>, width: usize) -> Self {
        Self { is_frame: are_distinct(&keep, width), keep, width }
    }
}

pub fn are_distinct(indices: &[usize], bound: usize) -> bool {
    let mut seen = vec![false; bound];
    indices.iter().all(|&i| !std::mem::replace(&mut seen[i], true))
}

impl<T: Scalar> Operator<T> for Selection {
    fn shape(&self) -> (usize, usize) {
        (self.keep.len(), self.width)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.iter_mut().zip(&self.keep).for_each(|(out, &j)| *out = x[j]);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        u.iter().zip(&self.keep).for_each(|(&u, &j)| out[j] += u);
    }

    fn cost(&self) -> usize {
        self.width + self.keep.len()
    }

    fn frame_bound(&self) -> Option<f64> {
        self.is_frame.then_some(1.0)
    }
}

/// The identity of the given order.
pub struct Identity(pub usize);

impl<T: Scalar> Operator<T> for Identity {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        out.copy_from_slice(u);
    }

    fn layout(&self) -> Layout {
        Layout::Sparse
    }

    fn cost(&self) -> usize {
        self.0
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        columns.len()
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        out.iter_mut().zip(columns).for_each(|(out, &j)| *out = u[j]);
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        rows.push(j as u32);
        values.push(T::ONE);
    }

    fn frame_bound(&self) -> Option<f64> {
        Some(1.0)
    }
}

//! Multiplying entry by entry.

use super::Operator;
use crate::linalg::Scalar;
use crate::linalg::simd::vectorised;

pub struct Diagonal<T>(pub Vec<T>);

impl<T: Scalar> Operator<T> for Diagonal<T> {
    fn shape(&self) -> (usize, usize) {
        (self.0.len(), self.0.len())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        vectorised!(|_| out.iter_mut().zip(x).zip(&self.0).for_each(|((out, &x), &d)| *out = d * x));
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        vectorised!(|_| out.iter_mut().zip(u).zip(&self.0).for_each(|((out, &u), d)| *out = d.conjugate() * u));
    }

    fn cost(&self) -> usize {
        self.0.len()
    }
}

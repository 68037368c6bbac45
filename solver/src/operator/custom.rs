//! The caller's own operator.

use super::Operator;
use crate::data::CustomOperator;
use crate::linalg::{Scalar, vector};

/// The caller's operator over `unit`.
pub struct Custom {
    operator: CustomOperator,
    pub unit: f64,
}

impl Custom {
    /// One product with a random vector finds the unit, which only has to keep squares in range.
    pub fn new<T: Scalar>(operator: CustomOperator) -> Self {
        let (probe, raw) = (vector::random::<T>(operator.shape.1, 1), Self { operator, unit: 1.0 });
        let image = raw.image_of(&probe);
        Self { unit: vector::power_of_two(vector::norm_max(vector::reals(&image))), ..raw }
    }

    fn multiply<T: Scalar>(&self, is_adjoint: bool, x: &[T], out: &mut [T]) {
        if T::COMPLEX == self.operator.is_complex {
            self.operator.multiply(is_adjoint, vector::reals(x), vector::reals_mut(out));
        } else {
            // A real operator on complex data: A(p + iq) = Ap + iAq.
            let [re, im] = [T::re, T::im].map(|part| {
                let mut image = vec![0.0; out.len()];
                self.operator.multiply(is_adjoint, &Vec::from_iter(x.iter().copied().map(part)), &mut image);
                image
            });
            out.iter_mut().enumerate().for_each(|(i, out)| *out = T::from_parts(re[i], im[i]));
        }
        vector::scale(1.0 / self.unit, out);
    }
}

impl<T: Scalar> Operator<T> for Custom {
    fn shape(&self) -> (usize, usize) {
        self.operator.shape
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.multiply(false, x, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.multiply(true, u, out);
    }

    /// Unknown, so taken for that of a dense matrix.
    fn cost(&self) -> usize {
        self.operator.shape.0.saturating_mul(self.operator.shape.1)
    }
}

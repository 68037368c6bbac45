//! The indicator of a bound at every point: the ℓ∞ ball, and its like for fields of two components.

use super::Function;
use crate::function::{Set, Structure};
use crate::linalg::simd::{larger, vectorised};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};

/// `|xₖ| ≤ radius` for every `k` or, if `paired`, `‖(xₖ, xₖ₊ₙ)‖ ≤ radius` for the two halves of `x`.
#[derive(Debug, Clone, Copy)]
pub struct PointwiseBall {
    pub radius: f64,
    pub paired: bool,
}

impl PointwiseBall {
    fn lengths<T: Scalar>(&self, x: &[T]) -> Vec<f64> {
        let (first, second) = x.split_at(x.len() / 2);
        match self.paired {
            true => first.iter().zip(second).map(|(a, b)| (a.square() + b.square()).sqrt()).collect(),
            false => x.iter().map(|x| x.modulus()).collect(),
        }
    }
}

impl<T: Scalar> Function<T> for PointwiseBall {
    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        ratio((vector::norm_max(&self.lengths(x)) - self.radius).max(0.0), self.radius)
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        let count = if self.paired { length / 2 } else { length };
        Some(Structure::Indicator(match self.paired || T::COMPLEX {
            true => Set::Balls {
                groups: (0..count).map(|k| ((k..length).step_by(count).collect(), self.radius)).collect(),
                positive_part: false,
            },
            false => Set::Box(vec![[-self.radius, self.radius]; length]),
        }))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        let (radius, floor) = (self.radius, self.radius.max(f64::MIN_POSITIVE));
        if self.paired {
            let (first, second) = x.split_at_mut(x.len() / 2);
            vectorised!(|_| for (a, b) in first.iter_mut().zip(second) {
                let factor = radius / larger((a.square() + b.square()).sqrt(), floor);
                (*a, *b) = (a.times(factor), b.times(factor));
            });
        } else {
            vectorised!(|_| x.iter_mut().for_each(|x| *x = x.times(radius / larger(x.modulus(), floor))));
        }
        0.0
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.radius * scale * vector::norm_l1(&self.lengths(v))
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn gauge(&self, x: &[T]) -> f64 {
        ratio(vector::norm_max(&self.lengths(x)), self.radius)
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        let lengths = self.lengths(v);
        for ((out, v), &length) in out.iter_mut().zip(v).zip(lengths.iter().cycle()) {
            *out = if length > 0.0 { v.times(self.radius / length) } else { T::ZERO };
        }
    }
}

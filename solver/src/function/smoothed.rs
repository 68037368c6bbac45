//! A loss of two straight pieces with its kink rounded, so that Newton's method applies.

use super::{Curvature, SecondOrder, straight_curvature};
use crate::linalg::{Scalar, vector};

/// `Σ wᵢ·(tilt·rᵢ + |rᵢ|/2)`, with `|r|` a parabola within `width` of 0.
pub struct Smoothed {
    pub weights: Vec<f64>,
    pub tilt: f64,
    pub width: f64,
}

impl<T: Scalar> SecondOrder<T> for Smoothed {
    fn evaluate(&self, r: &[T], gradient: &mut [T]) -> f64 {
        let (r, inverse) = (vector::reals(r), self.width.recip());
        vector::sum_terms([r, &self.weights, r], vector::reals_mut(gradient), |r, w, _| {
            let sign = (r * inverse).clamp(-1.0, 1.0);
            [w * (self.tilt * r + 0.5 * sign * (r - 0.5 * sign * self.width)), w * (self.tilt + 0.5 * sign)]
        })
    }

    fn curvature(&self, r: &[T], dual: Option<&[T]>, damping: f64) -> Curvature {
        Curvature::diagonal(vector::reals(r).iter().zip(&self.weights).enumerate().map(|(i, (&r, &w))| {
            if r.abs() <= self.width || w == 0.0 {
                return 0.5 * w / self.width;
            }
            w * straight_curvature(r, 0.5 * r.signum(), dual.map(|u| u[i].re() / w - self.tilt), damping)
        }))
    }
}

//! Counts: `exp η − yη + y·log y − y`, which is `y·(exp r − 1 − r)` in `r = η − log y`.

use super::pointwise::Pointwise;
use super::{LOG_OF_ZERO, ROUNDING, entropy, log_sum};
use crate::linalg::vector;

pub struct Poisson;

impl Pointwise for Poisson {
    const CAN_LEVEL: bool = true;

    fn origin(&self, y: f64) -> f64 {
        if y > 0.0 { y.ln() } else { 0.0 }
    }

    fn at(&self, y: f64, r: f64) -> [f64; 3] {
        if y == 0.0 {
            return [r.exp(); 3];
        }
        let excess = if r.abs() < 1e-2 { r.exp_m1() } else { r.exp() - 1.0 };
        [y * (excess - r), y * excess, y * (1.0 + excess)]
    }

    fn conjugate(&self, y: f64, v: f64) -> f64 {
        if y > 0.0 { y * ratio_conjugate(v / y) } else { entropy(v, ROUNDING) - v }
    }

    fn mean(&self, eta: f64) -> f64 {
        eta.exp()
    }

    fn intercept(&self, y: &[f64], weights: &[f64], offset: &[f64]) -> f64 {
        vector::inner(weights, y).ln().max(LOG_OF_ZERO) - log_sum(weights, offset.iter().copied())
    }
}

/// The conjugate of `exp r − 1 − r`: `(1 + t)·log(1 + t) − t`.
pub fn ratio_conjugate(t: f64) -> f64 {
    if t.abs() < 1e-2 { (1.0 + t) * t.ln_1p() - t } else { entropy(1.0 + t, ROUNDING) - t }
}

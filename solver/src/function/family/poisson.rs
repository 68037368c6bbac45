//! Counts: `exp η − yη + y·log y − y`, which is `y·(exp r − 1 − r)` in `r = η − log y`.

use super::pointwise::Pointwise;
use super::{LOG_OF_ZERO, ROUNDING, entropy, log_sum};
use crate::linalg::elementary::{exp, exp_m1, ln_1p};
use crate::linalg::vector;

#[derive(Clone, Copy)]
pub struct Poisson;

impl Pointwise for Poisson {
    const CAN_LEVEL: bool = true;

    fn origin(&self, y: f64) -> f64 {
        if y > 0.0 { y.ln() } else { 0.0 }
    }

    #[inline(always)]
    fn at(&self, y: f64, r: f64) -> [f64; 3] {
        let (mean, excess) = (exp(r), exp_m1(r));
        if y == 0.0 { [mean; 3] } else { [y * (excess - r), y * excess, y * mean] }
    }

    #[inline(always)]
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
#[inline(always)]
pub fn ratio_conjugate(t: f64) -> f64 {
    let at_edge = if t >= -1.0 - ROUNDING { -t } else { f64::INFINITY };
    if t > -1.0 { (1.0 + t) * ln_1p(t) - t } else { at_edge }
}

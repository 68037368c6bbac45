//! Yes or no, or a share between them: `log(1 + exp η) − yη`.

use super::pointwise::Pointwise;
use super::{LOG_OF_ZERO, ROUNDING, entropy, mean};
use crate::linalg::elementary::{exp, ln_1p};

#[derive(Clone, Copy)]
pub struct Binomial;

impl Pointwise for Binomial {
    const HAS_CLASSES: bool = true;

    /// By the less likely outcome, whose probability keeps its digits.
    #[inline(always)]
    fn at(&self, y: f64, eta: f64) -> [f64; 3] {
        let odds = exp(-eta.abs());
        let (rare, seen) = (odds / (1.0 + odds), if eta > 0.0 { 1.0 - y } else { y });
        let slope = if eta > 0.0 { seen - rare } else { rare - seen };
        [ln_1p(odds) + seen * eta.abs(), slope, rare * (1.0 - rare)]
    }

    #[inline(always)]
    fn conjugate(&self, y: f64, v: f64) -> f64 {
        let (p, q) = (y + v, (1.0 - y) - v);
        let rare = p.min(q);
        entropy(rare, ROUNDING) + (1.0 - rare) * ln_1p(-rare)
    }

    fn mean(&self, eta: f64) -> f64 {
        1.0 / (1.0 + (-eta).exp())
    }

    fn intercept(&self, y: &[f64], weights: &[f64], offset: &[f64]) -> f64 {
        let odds = mean(weights, y.iter().copied()) / mean(weights, y.iter().map(|y| 1.0 - y));
        odds.ln().clamp(LOG_OF_ZERO, -LOG_OF_ZERO) - mean(weights, offset.iter().copied())
    }
}

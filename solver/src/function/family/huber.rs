//! `r²/2` up to `δ` and `δ|r| − δ²/2` beyond, in `r = η − y`. With an infinite `δ` it is the Gaussian family.

use super::pointwise::Pointwise;
use super::{mean, weighted_quantile};
use crate::function::{Set, Structure};

#[derive(Clone, Copy)]
pub struct Huber {
    pub delta: f64,
}

impl Pointwise for Huber {
    const HAS_LOG_LINK: bool = false;

    fn origin(&self, y: f64) -> f64 {
        y
    }

    #[inline(always)]
    fn at(&self, _: f64, r: f64) -> [f64; 3] {
        let slope = r.max(-self.delta).min(self.delta);
        [slope * (r - 0.5 * slope), slope, f64::from(slope == r)]
    }

    #[inline(always)]
    fn conjugate(&self, _: f64, v: f64) -> f64 {
        0.5 * v * v
    }

    fn steepest(&self) -> f64 {
        self.delta
    }

    fn structure(&self, s: f64) -> Option<Structure> {
        let straight = |slope: f64| Structure::Support(Set::Box(vec![[-slope, slope]]));
        Some(match self.delta {
            _ if s == 0.0 => straight(0.0),
            f64::INFINITY => Structure::Squared(s),
            delta => Structure::Envelope(straight(s * delta).into(), s),
        })
    }

    fn mean(&self, eta: f64) -> f64 {
        eta
    }

    fn intercept(&self, y: &[f64], weights: &[f64], offset: &[f64]) -> f64 {
        let left = y.iter().zip(offset).map(|(y, offset)| y - offset);
        if self.delta.is_finite() { weighted_quantile(weights, left, 0.5) } else { mean(weights, left) }
    }
}

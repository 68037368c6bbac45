//! Positive amounts: `y·exp(−η) + η − 1 − log y`, which is `exp(−r) − 1 + r` in `r = η − log y`.

use super::log_sum;
use super::pointwise::Pointwise;
use super::poisson::{Poisson, ratio_conjugate};

#[derive(Clone, Copy)]
pub struct Gamma;

impl Pointwise for Gamma {
    fn origin(&self, y: f64) -> f64 {
        y.ln()
    }

    #[inline(always)]
    fn at(&self, _: f64, r: f64) -> [f64; 3] {
        let [value, slope, curvature] = Poisson.at(1.0, -r);
        [value, -slope, curvature]
    }

    #[inline(always)]
    fn conjugate(&self, _: f64, v: f64) -> f64 {
        ratio_conjugate(-v)
    }

    fn mean(&self, eta: f64) -> f64 {
        eta.exp()
    }

    fn intercept(&self, y: &[f64], weights: &[f64], offset: &[f64]) -> f64 {
        log_sum(weights, y.iter().zip(offset).map(|(y, offset)| y.ln() - offset)) - weights.iter().sum::<f64>().ln()
    }
}

//! The families whose loss is a sum over rows: `Σ sᵢ·ℓ(yᵢ, ηᵢ)`.

use std::sync::Arc;

use super::{Family, Likelihood, Loss};
use crate::function::{Curvature, Shared};

/// The loss of one row, in `r = η − origin(y)`.
pub trait Pointwise: Send + Sync + 'static {
    const HAS_CLASSES: bool = false;
    const CAN_LEVEL: bool = Self::HAS_CLASSES;

    fn origin(&self, _y: f64) -> f64 {
        0.0
    }

    /// The value, and the first and second derivatives.
    fn at(&self, y: f64, r: f64) -> [f64; 3];

    /// Infinite outside its domain.
    fn conjugate(&self, y: f64, v: f64) -> f64;

    /// The bound on the slope, where the conjugate's domain is that interval about 0.
    fn steepest(&self) -> f64 {
        f64::INFINITY
    }

    /// How far a step from `r` may usefully go where the loss is straight.
    fn reach(&self, _r: f64) -> f64 {
        1.0
    }

    /// The inverse of the link.
    fn mean(&self, eta: f64) -> f64;

    fn intercept(&self, y: &[f64], weights: &[f64], offset: &[f64]) -> f64;
}

/// A law, and an observation for each row.
pub struct Rows<P> {
    pub law: P,
    pub y: Vec<f64>,
}

impl<P: Pointwise> Family for Rows<P> {
    fn loss(self: Arc<Self>, weights: &[f64]) -> Shared<f64> {
        Arc::new(Loss(Weighted { rows: self, weights: weights.to_vec() }))
    }

    fn origin(&self) -> Option<Vec<f64>> {
        Some(self.y.iter().map(|&y| self.law.origin(y)).collect())
    }

    fn intercepts(&self, weights: &[f64], offset: &[f64]) -> Vec<f64> {
        vec![self.law.intercept(&self.y, weights, offset)]
    }

    fn means(&self, eta: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        Some((self.y.clone(), eta.iter().map(|&eta| self.law.mean(eta)).collect()))
    }

    fn has_classes(&self) -> bool {
        P::HAS_CLASSES
    }

    fn can_level(&self) -> bool {
        P::CAN_LEVEL
    }

    fn stratum(&self, i: usize) -> usize {
        usize::from(P::HAS_CLASSES && self.y[i] > 0.5)
    }
}

struct Weighted<P> {
    rows: Arc<Rows<P>>,
    weights: Vec<f64>,
}

impl<P: Pointwise> Weighted<P> {
    /// A row of weight 0 counts for nothing, even where its loss overflows.
    fn terms(&self, r: &[f64]) -> impl Iterator<Item = [f64; 3]> {
        let Rows { law, y } = &*self.rows;
        let term = |((&y, &r), &s): ((&f64, &f64), &f64)| if s > 0.0 { law.at(y, r).map(|t| s * t) } else { [0.0; 3] };
        y.iter().zip(r).zip(&self.weights).map(term)
    }
}

impl<P: Pointwise> Likelihood for Weighted<P> {
    fn evaluate(&self, r: &[f64], gradient: &mut [f64]) -> f64 {
        let mut slots = gradient.iter_mut();
        let term = |[value, slope, _]: [f64; 3]| {
            slots.next().into_iter().for_each(|slot| *slot = slope);
            value
        };
        self.terms(r).map(term).sum()
    }

    fn curvature(&self, r: &[f64], damping: f64) -> Curvature {
        let damped = |([_, slope, curvature], &r): ([f64; 3], &f64)| {
            curvature.max(damping * slope.abs() / self.rows.law.reach(r))
        };
        Curvature::diagonal(self.terms(r).zip(r).map(damped))
    }

    fn conjugate(&self, u: &[f64], scale: f64) -> f64 {
        let term = |((&y, &u), &s): ((&f64, &f64), &f64)| match () {
            () if s > 0.0 => s * self.rows.law.conjugate(y, scale * u / s),
            () if scale * u == 0.0 => 0.0,
            () => f64::INFINITY,
        };
        self.rows.y.iter().zip(u).zip(&self.weights).map(term).sum()
    }

    fn polar(&self, u: &[f64]) -> f64 {
        match self.rows.law.steepest() {
            f64::INFINITY => 0.0,
            bound => u.iter().zip(&self.weights).map(|(u, s)| u.abs() / (s * bound)).fold(0.0, f64::max),
        }
    }

    fn is_separable(&self) -> bool {
        true
    }
}

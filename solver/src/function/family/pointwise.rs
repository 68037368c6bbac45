//! The families whose loss is a sum over rows: `Σ sᵢ·ℓ(yᵢ, ηᵢ)`.

use std::sync::Arc;

use super::{Family, Likelihood, Loss};
use crate::function::curvature::straight_curvature;
use crate::function::{Curvature, Shared, Structure};

/// The loss of one row, in `r = η − origin(y)`.
pub trait Pointwise: Send + Sync + 'static {
    const HAS_CLASSES: bool = false;
    /// Whether `r` is a logarithm, so that steps of about 1 are the longest that a quadratic model foresees.
    const HAS_LOG_LINK: bool = true;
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

    /// What one row of weight `s` is made of, where cones can express it.
    fn structure(&self, _s: f64) -> Option<Structure> {
        None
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

    fn curvature(&self, r: &[f64], dual: Option<&[f64]>, damping: f64) -> Curvature {
        let damped = |(i, [_, slope, curvature]): (usize, [f64; 3])| match P::HAS_LOG_LINK {
            true => curvature.max(damping * slope.abs()),
            _ if curvature == 0.0 && slope != 0.0 => straight_curvature(r[i], slope, dual.map(|u| u[i]), damping),
            _ => curvature,
        };
        Curvature::diagonal(self.terms(r).enumerate().map(damped))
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

    fn confine(&self, u: &mut [f64]) {
        let bounds = self.weights.iter().map(|&s| if s > 0.0 { s * self.rows.law.steepest() } else { 0.0 });
        u.iter_mut().zip(bounds).for_each(|(u, bound)| *u = u.clamp(-bound, bound));
    }

    fn structure(&self) -> Option<Structure> {
        let rows: Option<_> = self.weights.iter().map(|&s| Some((1, self.rows.law.structure(s)?))).collect();
        Some(rows.map_or(Structure::Curved, Structure::Sum))
    }
}

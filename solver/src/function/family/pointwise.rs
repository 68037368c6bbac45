//! The families whose loss is a sum over rows: `Σ sᵢ·ℓ(yᵢ, ηᵢ)`.

use std::ops::Range;
use std::sync::Arc;

use super::{Family, Likelihood, Loss};
use crate::function::curvature::straight_curvature;
use crate::function::{Curvature, SecondOrder, Shared, Smoothed, Structure};
use crate::linalg::vector;

/// The loss of one row, in `r = η − origin(y)`.
pub trait Pointwise: Copy + Send + Sync + 'static {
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

    fn link(&self, mean: f64) -> f64 {
        self.law.intercept(&[mean], &[1.0], &[0.0])
    }

    fn part(&self, rows: Range<usize>) -> Option<Arc<dyn Family>> {
        Some(Arc::new(Self { law: self.law, y: self.y[rows].to_vec() }))
    }

    fn smoothed(&self, weights: &[f64], width: f64) -> Option<Arc<dyn SecondOrder<f64>>> {
        // Huber's loss is δ|r|, rounded within δ of 0.
        let delta = Some(self.law.steepest()).filter(|delta| delta.is_finite())?;
        let (weights, width) = (vector::scaled(2.0 * delta, weights), delta.max(0.5 * width / delta));
        Some(Arc::new(Smoothed { weights, tilt: 0.0, width }))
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
    /// The loss, with each row's weighted slope or curvature, which `pick` takes, in `out`. A row of weight 0 counts
    /// for nothing, even where its loss overflows.
    #[inline(always)]
    fn terms(&self, r: &[f64], out: &mut [f64], pick: impl Fn([f64; 3]) -> f64) -> f64 {
        let Rows { law, y } = &*self.rows;
        vector::sum_terms(
            [y, r, &self.weights],
            out,
            #[inline(always)]
            |y, r, s| {
                let terms = law.at(y, r);
                if s > 0.0 { [s * terms[0], s * pick(terms)] } else { [0.0; 2] }
            },
        )
    }
}

impl<P: Pointwise> Likelihood for Weighted<P> {
    fn evaluate(&self, r: &[f64], gradient: &mut [f64]) -> f64 {
        self.terms(r, gradient, |[_, slope, _]| slope)
    }

    fn curvature(&self, r: &[f64], dual: Option<&[f64]>, damping: f64) -> Curvature {
        let (least, mut curvatures) = (if P::HAS_LOG_LINK { damping } else { 0.0 }, vec![0.0; r.len()]);
        self.terms(r, &mut curvatures, |[_, slope, curvature]| curvature.max(least * slope.abs()));
        if !P::HAS_LOG_LINK {
            let mut slopes = vec![0.0; r.len()];
            self.evaluate(r, &mut slopes);
            for i in vector::zeros_of(&curvatures).into_iter().filter(|&i| slopes[i] != 0.0) {
                curvatures[i] = straight_curvature(r[i], slopes[i], dual.map(|u| u[i]), damping);
            }
        }
        Curvature::diagonal(curvatures.into_iter())
    }

    fn conjugate(&self, u: &[f64], scale: f64) -> f64 {
        let Rows { law, y } = &*self.rows;
        vector::sum_terms(
            [y, u, &self.weights],
            &mut [],
            #[inline(always)]
            |y, u, s| {
                let unweighted = if scale * u == 0.0 { 0.0 } else { f64::INFINITY };
                let value = s * law.conjugate(y, scale * u / s);
                [if s > 0.0 { value } else { unweighted }, 0.0]
            },
        )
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

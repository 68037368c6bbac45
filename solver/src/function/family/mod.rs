//! The losses of generalised linear models, as functions of the linear predictor `η`.

mod binomial;
mod cox;
mod gamma;
mod huber;
mod multinomial;
mod pointwise;
mod poisson;
mod quantile;

use std::ops::Range;
use std::sync::Arc;

pub use self::binomial::Binomial;
pub use self::cox::{Cox, Ties};
pub use self::gamma::Gamma;
pub use self::huber::Huber;
pub use self::multinomial::Multinomial;
pub(super) use self::pointwise::Pointwise;
pub use self::pointwise::Rows;
pub use self::poisson::Poisson;
pub use self::quantile::Quantile;
use super::{Curvature, Function, SecondOrder, Shared, Structure};
use crate::linalg::elementary::ln;

/// The logarithm that stands for that of 0: its exponential is exactly 0.
pub const LOG_OF_ZERO: f64 = -750.0;

/// How far rounding may take a share outside `[0, 1]`.
const ROUNDING: f64 = 1e-14;

/// The observations, with the law that they follow.
pub trait Family: Send + Sync {
    /// The loss under these weights on the rows. Its argument is `η` less [`Self::origin`].
    fn loss(self: Arc<Self>, weights: &[f64]) -> Shared<f64>;

    /// Where each entry's loss is least. Measuring from there keeps large observations from cancelling.
    fn origin(&self) -> Option<Vec<f64>> {
        None
    }

    /// The linear predictors that each row has.
    fn classes(&self) -> usize {
        1
    }

    /// For each class, the best intercept or one near it.
    fn intercepts(&self, weights: &[f64], offset: &[f64]) -> Vec<f64>;

    /// The predictor at which the expected value of a row, or of one of its classes, is `mean`.
    fn link(&self, mean: f64) -> f64 {
        mean
    }

    /// The family on these rows alone, if its loss is a sum over rows.
    fn part(&self, _rows: Range<usize>) -> Option<Arc<dyn Family>> {
        None
    }

    /// For a loss that goes on straight from a kink or a bend: that loss, rounded until it is about `width/2`.
    fn smoothed(&self, _weights: &[f64], _width: f64) -> Option<Arc<dyn SecondOrder<f64>>> {
        None
    }

    /// Whether it has a [`Self::smoothed`] form.
    fn is_straight(&self) -> bool {
        self.smoothed(&[], 1.0).is_some()
    }

    /// The observations, and their expected values at `eta`, where the family has such a thing.
    fn means(&self, eta: &[f64]) -> Option<(Vec<f64>, Vec<f64>)>;

    /// Whether its means are the probabilities of classes.
    fn has_classes(&self) -> bool {
        false
    }

    /// Whether the loss can fall for ever as `η` grows, so that it may have no minimiser.
    fn can_level(&self) -> bool {
        self.has_classes()
    }

    /// Whether it compares rows with one another, so that adding a constant to all of them changes nothing.
    fn is_relative(&self) -> bool {
        false
    }

    /// The stratum of row `i`, which folds share out evenly.
    fn stratum(&self, _i: usize) -> usize {
        0
    }
}

/// A loss known by its derivatives and its conjugate alone.
trait Likelihood: Send + Sync + 'static {
    /// The value at `r`, and the gradient if there is room for it.
    fn evaluate(&self, r: &[f64], gradient: &mut [f64]) -> f64;

    fn curvature(&self, r: &[f64], dual: Option<&[f64]>, damping: f64) -> Curvature;

    /// At `scale·u`; infinite outside its domain.
    fn conjugate(&self, u: &[f64], scale: f64) -> f64;

    fn polar(&self, _u: &[f64]) -> f64 {
        0.0
    }

    fn confine(&self, _u: &mut [f64]) {}

    fn least(&self) -> f64 {
        0.0
    }

    fn structure(&self) -> Option<Structure> {
        None
    }
}

struct Loss<L>(L);

impl<L: Likelihood> Function<f64> for Loss<L> {
    fn value(&self, r: &[f64]) -> f64 {
        self.0.evaluate(r, &mut [])
    }

    fn least(&self) -> f64 {
        self.0.least()
    }

    fn prox(&self, _: &mut [f64], _: f64) -> f64 {
        unreachable!("a family is offered only the methods that work from its derivatives")
    }

    fn polar(&self, u: &[f64]) -> f64 {
        self.0.polar(u)
    }

    fn conjugate(&self, u: &[f64], scale: f64) -> f64 {
        self.0.conjugate(u, scale)
    }

    fn confine(&self, u: &mut [f64]) {
        self.0.confine(u);
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        self.0.structure()
    }

    fn second_order(self: Arc<Self>) -> Option<Arc<dyn SecondOrder<f64>>> {
        Some(self)
    }
}

impl<L: Likelihood> SecondOrder<f64> for Loss<L> {
    fn evaluate(&self, r: &[f64], gradient: &mut [f64]) -> f64 {
        self.0.evaluate(r, gradient)
    }

    fn curvature(&self, r: &[f64], dual: Option<&[f64]>, damping: f64) -> Curvature {
        self.0.curvature(r, dual, damping)
    }
}

/// `p·log p`, for a `p` that is no further below 0 than `rounding`.
#[inline(always)]
pub(super) fn entropy(p: f64, rounding: f64) -> f64 {
    let at_edge = if p >= -rounding { 0.0 } else { f64::INFINITY };
    if p > 0.0 { p * ln(p) } else { at_edge }
}

fn mean(weights: &[f64], values: impl Iterator<Item = f64>) -> f64 {
    let counted = weights.iter().zip(values).filter(|(weight, _)| **weight > 0.0);
    counted.map(|(weight, value)| weight * value).sum::<f64>() / weights.iter().sum::<f64>()
}

/// `log Σ wᵢ·exp(zᵢ)`, which does not overflow.
fn log_sum(weights: &[f64], z: impl Iterator<Item = f64>) -> f64 {
    let terms = Vec::from_iter(weights.iter().zip(z).filter(|(w, _)| **w > 0.0).map(|(w, z)| w.ln() + z));
    let top = terms.iter().copied().fold(f64::MIN, f64::max);
    top + terms.iter().map(|term| (term - top).exp()).sum::<f64>().ln()
}

/// The least of `values` with at least `level` of the weight at or below it.
fn weighted_quantile(weights: &[f64], values: impl Iterator<Item = f64>, level: f64) -> f64 {
    let mut pairs = Vec::from_iter(values.zip(weights).filter(|(_, weight)| **weight > 0.0));
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = level * weights.iter().sum::<f64>();
    let reached = pairs.iter().find(|(_, weight)| {
        left -= **weight;
        left <= 0.0
    });
    reached.or(pairs.last()).map_or(0.0, |pair| pair.0)
}

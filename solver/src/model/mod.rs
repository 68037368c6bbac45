//! The form that most kinds share, `minimise g(x) + loss(y − Ax)`, and its certificate.

mod batch;
mod certified;
mod conic;
mod deferred;
mod dual;
mod factored;
mod feasibility;
mod path;
mod record;
mod residuals;
mod spectral_dual;
mod stationary;
mod variation;
mod watched;

use std::sync::Arc;

pub use batch::{Answer, Batch, Member, Tally, WINDOW};
pub use certified::{Certified, Patience};
pub use conic::{ConicJudge, ConicUnits};
pub use dual::{Pins, Projection};
pub use factored::{Factored, FactoredMethod, LowRankModel, Point};
pub use feasibility::Feasible;
pub use path::{Knots, Path, Trail};
pub use residuals::WithResiduals;
pub use spectral_dual::{Candidate, SpectralDual};
pub use stationary::Stationary;
pub use variation::{Arrangement, Variation, VariationJudge};
pub use watched::{Judge, Watched};

use super::driver::{Details, Step};
use super::linalg::{Scalar, vector};
use super::stop::{Halt, Stop};
use super::{function, operator};

/// `minimise penalty(x) + loss(y − Ax)`. Cloning copies no data.
#[derive(Clone)]
pub struct Model<T> {
    pub a: operator::Shared<T>,
    pub y: Arc<[T]>,
    pub loss: function::Shared<T>,
    pub penalty: function::Shared<T>,
}

impl<T: Scalar> Model<T> {
    /// `out = y − Ax`.
    pub fn residual(&self, x: &[T], out: &mut [T]) {
        self.a.apply(x, out);
        vector::blend(1.0, &self.y, -1.0, out);
    }

    pub fn residual_of(&self, x: &[T]) -> Vec<T> {
        let mut residual = vector::zeros(self.y.len());
        self.residual(x, &mut residual);
        residual
    }
}

/// An algorithm for a [`Model`]. It only steps: limits belong to the driver, and the certificate to [`Certified`].
pub trait Method<T>: Send {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt>;

    fn iterate(&self) -> Iterate<'_, T>;

    fn details(&self) -> Details {
        Vec::new()
    }

    /// How many steps may pass without a better certificate before the method counts as stalled.
    fn patience(&self) -> u64 {
        5000
    }
}

/// A method for the lasso that can go on to a smaller `λ` with all that it has cached.
pub trait Follower<T>: Method<T> {
    fn set_lambda(&mut self, lambda: f64);
}

/// A method's current point, with whatever it already knows of it. What is `None` gets computed.
pub struct Iterate<'a, T> {
    pub x: &'a [T],
    /// `y − Ax`.
    pub residual: Option<&'a [T]>,
    /// `penalty(x)`, for an `x` that came from the penalty's prox and so lies in its domain.
    pub penalty: Option<f64>,
    /// An estimate `u` of the dual solution. The default is the gradient of the loss.
    pub dual: Option<&'a [T]>,
    /// `Aᴴu`.
    pub correlation: Option<&'a [T]>,
    /// Whether all of this was computed from `x` and `u` directly, with no running update.
    pub fresh: bool,
}

impl<'a, T> Iterate<'a, T> {
    pub fn at(x: &'a [T]) -> Self {
        Self { x, residual: None, penalty: None, dual: None, correlation: None, fresh: false }
    }

    pub fn with_residual(self, residual: &'a [T]) -> Self {
        Self { residual: Some(residual), ..self }
    }

    pub fn with_penalty(self, penalty: f64) -> Self {
        Self { penalty: Some(penalty), ..self }
    }

    pub fn with_dual(self, u: &'a [T], correlation: &'a [T]) -> Self {
        Self { dual: Some(u), correlation: Some(correlation), ..self }
    }
}

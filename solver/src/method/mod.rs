//! The algorithms. Each holds its state and takes a step.

pub mod admm;
pub mod amp;
pub mod augmented_lagrangian;
mod balance;
pub mod bundle;
pub mod cd;
pub mod chambolle_pock;
pub mod consensus_admm;
mod context;
pub mod douglas_rachford;
pub mod dual_ascent;
pub mod frank_wolfe;
pub mod greedy;
pub mod homotopy;
mod interface;
pub mod irls;
pub mod least_squares;
pub mod linearized_admm;
pub mod low_rank;
pub mod mirror;
pub mod pareto;
pub mod pca_admm;
pub mod proximal_gradient;
pub mod proximal_point;
mod simplex_qp;
pub mod subgradient;
pub mod uzawa;

use std::sync::Arc;

pub use context::{Context, Lazy};
pub use interface::{Member, Method, PathMethod, Run, StallTest, Step};

use super::Status;
use super::function::{Ball, Sparsity};
use super::linalg::Scalar;
use super::stop::{Halt, Stop};
use crate::certificate::Model;

/// What a method starts from.
#[derive(Clone, Copy)]
pub struct Setup<'a, T> {
    pub context: &'a Arc<Context<T>>,
    pub model: &'a Model<T>,
    pub x: &'a [T],
    pub stop: &'a Stop,
}

impl<T: Scalar> Setup<'_, T> {
    /// The penalty, for a method that only the kinds with such a penalty offer.
    pub fn penalty_as<F: Clone + 'static>(&self) -> Result<F, Halt> {
        self.model.penalty.as_a().cloned().ok_or(Halt(Status::Stalled))
    }

    pub fn sparsity(&self) -> Result<Sparsity, Halt> {
        self.penalty_as()
    }

    /// The bound on the residual, if the loss is such a constraint.
    pub fn radius(&self) -> Option<f64> {
        self.model.loss.as_a::<Ball>().map(|ball| ball.radius)
    }
}

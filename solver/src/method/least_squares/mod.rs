//! The methods made for plain least squares.

mod cg;
mod direct;
mod heavy_ball;
mod lsmr;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

pub use cg::cg;
pub use direct::{direct, factored_memory, pseudoinverse};
pub use heavy_ball::heavy_ball;
pub use lsmr::lsmr;

use super::Context;
use crate::linalg::Scalar;
use crate::operator::iterative;
use crate::stop::{Halt, Stop};

/// What the solves on one `A` have found that the user should hear of.
#[derive(Default)]
pub struct Findings {
    /// Known once `A` has been factored.
    pub rank: OnceLock<usize>,
    /// Whether some `x` is one of many solutions, and perhaps not the shortest.
    pub may_be_longer: AtomicBool,
    /// Whether the gradient has been small at a point that could not be shown to be a minimiser.
    pub is_ill_conditioned: AtomicBool,
}

impl Findings {
    pub fn of<T: Scalar>(context: &Context<T>) -> Result<Arc<Self>, Halt> {
        context.once(|| Ok(Self::default()))
    }
}

/// About the length of each column of `A`.
pub struct Lengths(pub Vec<f64>);

impl Lengths {
    pub fn of<T: Scalar>(context: &Context<T>, stop: &Stop) -> Result<Arc<Self>, Halt> {
        context.once(|| iterative::rough_lengths(&*context.a, stop).map(Self))
    }
}

//! Coordinate descent on working sets, for a smooth loss plus a sparsity penalty. A step picks the coefficients that
//! are nonzero or nearest to becoming so, and solves a lasso on those.
//!
//! The working sets follow Johnson and Guestrin, "Blitz: a principled meta-algorithm for scaling sparse optimization"
//! (2015); the sweeps, Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).

mod block;
mod compact;
mod gram;
mod group_newton;
mod local_model;
mod newton;
mod order;
mod proximal_newton;
mod quantised;
mod screen;
mod sparse_products;
mod squared;
mod subproblem;
pub mod summed;
pub mod tall;
mod weighted;
mod working_set;

pub use proximal_newton::{FIRST_DAMPING, ProximalNewton, SUFFICIENT, next_damping};
pub use screen::{Columns, Correlations};
pub use squared::CoordinateDescent;
pub use working_set::working_set;

use crate::linalg::Scalar;
use crate::method::needs::Refusal;
use crate::method::{Memory, Spec, start};
use crate::operator::Access;

/// What a solve is expected to take, before anything is known of it.
const EXPECTED_SWEEPS: usize = 20;

/// A rounded copy of `A`, and the Gram matrix with its columns.
pub fn memory(a: &Access) -> Memory {
    let (entries, n) = (a.entries as f64, a.columns as f64);
    Memory {
        own: if a.is_stored { 1.5 * entries } else { a.rows as f64 * n } + (2.0 * n * n).min(gram::SPARE),
        shared: entries / 4.0,
    }
}

pub fn spec<T: Scalar>() -> Spec<T> {
    let about =
        "Coordinate descent on working sets, within proximal Newton steps if the loss is not the squared error.";
    Spec::new("cd", about, &[], |terms, _| {
        let penalty = terms.columns().and(terms.sparsity());
        if terms.squared().is_ok() {
            let penalty = penalty?;
            return start(|setup| CoordinateDescent::start(setup, penalty));
        }
        let loss = terms.loss.clone().second_order().filter(|_| !T::COMPLEX);
        let (loss, penalty) = (loss.ok_or(Refusal::Needs("needs the squared error, or a smooth real loss"))?, penalty?);
        start(|setup| ProximalNewton::start(setup, loss, penalty))
    })
    .holding(memory)
}

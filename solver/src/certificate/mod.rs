//! Dual points and gaps: what is proved of a point.

use crate::Status;
use crate::linalg::vector::ratio;

mod conic;
mod dual;
mod incumbent;
mod model;
mod separation;
mod sizes;
mod spectral_dual;
mod variation;

pub use conic::ConicCertifier;
pub use dual::{FreeColumns, Projection};
pub use incumbent::Incumbent;
pub use model::{Answer, Iterate, Model};
pub use separation::SEPARATION;
pub use spectral_dual::{Candidate, SpectralDual};
pub use variation::{Arrangement, Variation, VariationCertifier};

/// What is known of a point, in the solver's scaled units.
#[derive(Debug, Clone, Copy)]
pub struct Certificate {
    pub objective: f64,
    /// A lower bound on the optimum.
    pub dual: Option<f64>,
    pub relative_gap: Option<f64>,
    pub infeasibility: f64,
}

impl Certificate {
    /// A point of a convex problem whose objective at `x = 0` is `at_zero`.
    pub fn certified(objective: f64, dual: f64, infeasibility: f64, at_zero: f64) -> Self {
        let relative_gap = ratio((objective - dual).abs(), objective.abs().max(1e-8 * at_zero));
        Self { objective, dual: Some(dual), relative_gap: Some(relative_gap), infeasibility }
    }

    /// A point of a problem with no useful dual.
    pub fn uncertified(objective: f64) -> Self {
        Self { objective, dual: None, relative_gap: None, infeasibility: 0.0 }
    }

    /// The smallest tolerance that this certificate meets.
    pub fn error(&self) -> f64 {
        self.relative_gap.map_or(f64::INFINITY, |gap| gap.max(self.infeasibility))
    }
}

/// Certifies a method's iterates, and keeps what is to be returned.
pub trait Certifier<T> {
    /// Takes a step's iterate. What costs as much as a step is measured only if `is_routine`. Returns a status if it
    /// proves one, such as `Infeasible`.
    fn offer(&mut self, iterate: &Iterate<T>, is_routine: bool) -> Option<Status>;

    fn current(&self) -> Certificate;

    /// Computed from the very arrays that would be returned, so there is nothing to confirm.
    fn best(&self) -> Certificate;
}

//! Watching a solve and stopping it from outside.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::Array;
use crate::data::FirstFailure;

/// A method's own figures for its events.
pub type Details = Vec<(&'static str, f64)>;

/// The state of a solve after one iteration, in the units of the data.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Counts from 1.
    pub iteration: u64,
    /// The time since the solve began.
    pub elapsed_seconds: f64,
    /// The objective at the current point.
    pub objective: f64,
    /// The best lower bound on the optimum so far, where the problem has a dual.
    pub dual_objective: Option<f64>,
    /// `objective − dual_objective`.
    pub gap: Option<f64>,
    /// `|gap| / max(|objective|, 1e-8 × the objective at zero)`.
    pub relative_gap: Option<f64>,
    /// The relative violation of the constraint; 0 where there is none.
    pub infeasibility: f64,
    /// The method's own figures, such as `nonzeros`, `rank` and `step`.
    pub details: Vec<(&'static str, f64)>,
}

type Callback<'a, T> = Box<dyn FnMut(&T) + Send + 'a>;

/// Hooks into a running solve. The default has none.
#[derive(Default)]
pub struct Control<'a> {
    pub(super) cancel: Option<Arc<AtomicBool>>,
    pub(super) failure: FirstFailure,
    pub(super) on_iteration: Option<Callback<'a, Progress>>,
    pub(super) on_checkpoint: Option<(Duration, Callback<'a, Array>)>,
}

impl<'a> Control<'a> {
    /// Once `flag` is set, the solve ends with [`Status::Cancelled`](super::Status::Cancelled) and its best point.
    pub fn cancel_with(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self
    }

    /// Calls `report` after every iteration.
    pub fn on_iteration(mut self, report: impl FnMut(&Progress) + Send + 'a) -> Self {
        self.on_iteration = Some(Box::new(report));
        self
    }

    /// Calls `save` about once a `period` with the current point, which is a valid
    /// [`Settings::start`](super::Settings::start) for the same problem. Methods with no warm start never call it.
    pub fn on_checkpoint(mut self, period: Duration, save: impl FnMut(&Array) + Send + 'a) -> Self {
        self.on_checkpoint = Some((period, Box::new(save)));
        self
    }
}

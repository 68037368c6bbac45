//! How to solve: the method, the tolerance and the limits.

use std::collections::BTreeMap;

use super::error::{Error, Result};
use super::{Array, Value};

/// The `solver` object of a job. Start from [`Settings::default`] and change the fields you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The name of a method, or `auto`.
    pub method: String,
    /// The bound on the relative gap and on the infeasibility.
    pub tolerance: f64,
    /// The most iterations to take.
    pub max_iterations: u64,
    /// The most time to take.
    pub time_limit_seconds: f64,
    /// A point to start from, in the units of the answer.
    pub start: Option<Array>,
    /// The method's own options.
    pub options: BTreeMap<String, Value>,
    /// The bytes that a solve and its arrays may take. A problem that can be solved in less than usual then is.
    #[doc(hidden)]
    pub memory_budget: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: "auto".into(),
            tolerance: 1e-6,
            max_iterations: 100_000,
            time_limit_seconds: 3600.0,
            start: None,
            options: BTreeMap::new(),
            memory_budget: None,
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<()> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            let detail = format!("must lie strictly between 0 and 1, such as 1e-6; got {}", self.tolerance);
            return Err(Error::invalid("solver.tolerance", detail));
        }
        if self.max_iterations == 0 {
            return Err(Error::invalid("solver.max_iterations", "must be at least 1"));
        }
        if self.time_limit_seconds.is_nan() || self.time_limit_seconds <= 0.0 {
            let detail = format!("must be above 0; got {}", self.time_limit_seconds);
            return Err(Error::invalid("solver.time_limit_seconds", detail));
        }
        Ok(())
    }
}

//! What a solve returns.

use serde::{Deserialize, Serialize};

use super::Array;

/// Why a solve stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The certificate holds for the returned arrays or, where there is no dual, the kind's own criterion does.
    Converged,
    /// `max_iterations` was reached.
    IterationLimit,
    /// `time_limit_seconds` was reached.
    TimeLimit,
    /// The method can make no more progress.
    Stalled,
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no lower bound on the feasible set.
    Unbounded,
    /// The caller stopped it.
    Cancelled,
}

/// The best point reached, with its certificate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// Why the solve stopped.
    pub status: Status,
    /// The method that ran; never `auto`.
    pub method: &'static str,
    /// The iterations taken.
    pub iterations: u64,
    /// The objective at the returned point.
    pub objective: f64,
    /// The dual value at the output `dual`: a lower bound on the optimum.
    pub dual_objective: Option<f64>,
    /// `objective − dual_objective`.
    pub gap: Option<f64>,
    /// `|gap| / max(|objective|, 1e-8 × the objective at zero)`.
    pub relative_gap: Option<f64>,
    /// The relative violation of the constraint; 0 where there is none.
    pub infeasibility: f64,
    /// The time the solve took.
    pub solve_seconds: f64,
    /// What the caller should know about the data or the answer.
    pub warnings: Vec<String>,
    /// Figures that suit the kind, such as `nonzeros`, `rank`, `lambda_max` and `intercept`.
    pub summary: serde_json::Map<String, serde_json::Value>,
    /// The arrays of the answer, by name.
    pub outputs: Vec<(&'static str, Array)>,
}

impl Solution {
    /// The output called `name`.
    pub fn output(&self, name: &str) -> Option<&Array> {
        self.outputs.iter().find(|(known, _)| *known == name).map(|(_, array)| array)
    }

    /// Adds a figure to the summary.
    pub(crate) fn note(&mut self, name: &str, value: impl Into<serde_json::Value>) {
        self.summary.insert(name.into(), value.into());
    }
}

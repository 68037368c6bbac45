//! The history of a job.

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value as Json};
use utoipa::ToSchema;

use super::state::State;
use crate::failure::Result;
use crate::solver::Progress;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EventKind {
    State,
    Iteration,
    Done,
}

impl EventKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::State => "state",
            Self::Iteration => "iteration",
            Self::Done => "done",
        }
    }
}

/// An event, without the id that the queue gives it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Event {
    pub kind: EventKind,
    pub data: Box<RawValue>,
}

impl Event {
    pub fn new(kind: EventKind, data: &impl Serialize) -> Result<Self> {
        Ok(Self { kind, data: to_raw_value(data)? })
    }

    pub fn state(state: State, attempt: i64) -> Result<Self> {
        Self::new(EventKind::State, &StateChange { state, attempt })
    }

    pub fn iteration(progress: &Progress, attempt: i64) -> Result<Self> {
        let iteration = Iteration {
            iteration: progress.iteration,
            attempt,
            elapsed_seconds: progress.elapsed_seconds,
            objective: Some(progress.objective),
            dual_objective: progress.dual_objective,
            gap: progress.gap,
            relative_gap: progress.relative_gap,
            infeasibility: Some(progress.infeasibility),
            details: progress.details.iter().map(|&(name, value)| (name.into(), figure(value))).collect(),
        };
        Self::new(EventKind::Iteration, &iteration)
    }
}

/// Writes a count as `3`, not `3.0`.
fn figure(value: f64) -> Json {
    if (value as i32) as f64 == value { (value as i32).into() } else { value.into() }
}

/// The data of a `state` event.
#[derive(Serialize, ToSchema)]
pub(crate) struct StateChange {
    state: State,
    /// The number of attempts so far.
    attempt: i64,
}

/// The data of an `iteration` event. A figure is null where the method has none, or it is not finite.
#[derive(Serialize, ToSchema)]
pub(crate) struct Iteration {
    /// Counts from 1 in each attempt.
    iteration: u64,
    attempt: i64,
    elapsed_seconds: f64,
    objective: Option<f64>,
    /// The best lower bound on the optimum so far.
    dual_objective: Option<f64>,
    gap: Option<f64>,
    relative_gap: Option<f64>,
    infeasibility: Option<f64>,
    /// The method's own figures, such as `nonzeros`, `rank` and `step`.
    #[serde(flatten)]
    #[schema(ignore)]
    details: Map<String, Json>,
}

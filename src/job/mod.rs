//! What a job is: its request, its states, its events and its result. Nothing here knows of HTTP or SQL.

mod batch;
mod bounds;
mod delivery;
mod event;
mod fingerprint;
mod outputs;
mod request;
mod result;
mod spec;
mod state;

use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;
use uuid::Uuid;

pub(crate) use batch::BatchRequest;
pub(crate) use bounds::{check_depth, peak_memory};
pub(crate) use delivery::{Delivery, DeliveryState};
pub(crate) use event::{Event, EventKind, Iteration, StateChange};
pub(crate) use outputs::{OutputOf, check_output};
pub(crate) use request::{JobRequest, SolverRequest, unmarked};
pub(crate) use result::JobResult;
pub(crate) use spec::{Sources, Spec};
pub(crate) use state::State;

use crate::db::Timestamp;
use crate::failure::Failure;

/// A job, as it stands.
// The JSON columns pass through as they were stored, unparsed.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Job {
    pub id: Uuid,
    pub name: Option<String>,
    pub tags: Vec<String>,
    pub kind: String,
    pub priority: i64,
    pub state: State,
    /// How many times it has been started.
    pub attempts: i64,
    pub cancel_requested: bool,
    pub created_at: Timestamp,
    /// When the latest attempt began.
    pub started_at: Option<Timestamp>,
    pub finished_at: Option<Timestamp>,
    /// The problem as submitted, with its arrays by id. The output of another job gets its id when that completes.
    #[schema(value_type = Object)]
    pub problem: Box<RawValue>,
    /// The settings, with their defaults filled in.
    #[schema(value_type = SolverRequest)]
    pub solver: Box<RawValue>,
    /// The latest iteration.
    #[schema(value_type = Option<Iteration>)]
    pub progress: Option<Box<RawValue>>,
    #[schema(value_type = Option<JobResult>)]
    pub result: Option<Box<RawValue>>,
    #[schema(value_type = Option<Failure>)]
    pub error: Option<Box<RawValue>>,
    pub webhook: Option<String>,
    /// How the posting of the webhook has gone.
    #[schema(value_type = Option<Delivery>)]
    pub delivery: Option<Box<RawValue>>,
}

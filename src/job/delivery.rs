//! How the posting of a job's webhook has gone.

use serde::Serialize;
use utoipa::ToSchema;

use crate::db::Timestamp;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum DeliveryState {
    #[default]
    Pending,
    Delivered,
    Failed,
}

/// The attempts to post a webhook.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct Delivery {
    pub state: DeliveryState,
    pub attempts: i64,
    pub last_attempt_at: Option<Timestamp>,
    /// The HTTP status of the latest attempt, if it was answered.
    pub status: Option<u16>,
    /// Why the latest attempt failed.
    pub error: Option<String>,
    pub next_attempt_at: Option<Timestamp>,
}

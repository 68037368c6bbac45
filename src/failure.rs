//! The one table of error codes, for refused requests and failed jobs alike.

use std::fmt::Display;
use std::io;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{array, solver};

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// The stable name of a kind of failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Code {
    MalformedRequest,
    Unauthorized,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    RequestTimeout,
    ArrayInUse,
    JobNotEnded,
    TooLarge,
    UnsupportedMediaType,
    RangeNotSatisfiable,
    InvalidRequest,
    InvalidArray,
    IdempotencyKeyReused,
    OverMemoryBudget,
    QueueFull,
    TooManyStreams,
    NumericalFailure,
    WorkerLost,
    DependencyFailed,
    Internal,
    Unavailable,
    StorageFull,
}

impl Code {
    pub fn http_status(self) -> u16 {
        match self {
            Self::MalformedRequest => 400,
            Self::Unauthorized => 401,
            Self::Forbidden => 403,
            Self::NotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::RequestTimeout => 408,
            Self::ArrayInUse | Self::JobNotEnded => 409,
            Self::TooLarge => 413,
            Self::UnsupportedMediaType => 415,
            Self::RangeNotSatisfiable => 416,
            Self::InvalidRequest | Self::InvalidArray | Self::IdempotencyKeyReused | Self::OverMemoryBudget => 422,
            Self::DependencyFailed => 424,
            Self::QueueFull | Self::TooManyStreams => 429,
            Self::NumericalFailure | Self::WorkerLost | Self::Internal => 500,
            Self::Unavailable => 503,
            Self::StorageFull => 507,
        }
    }
}

/// Why a request was refused, or a job failed.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema, thiserror::Error)]
#[error("{}{detail}", .field.as_ref().map(|field| format!("{field}: ")).unwrap_or_default())]
pub(crate) struct Failure {
    pub code: Code,
    /// What is wrong, and how to mend it.
    pub detail: String,
    /// The path of the field at fault, such as `problem.y`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
}

impl Failure {
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into(), field: None }
    }

    pub fn invalid(field: impl Into<String>, detail: impl Into<String>) -> Self {
        Self::new(Code::InvalidRequest, detail).at(field)
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(Code::Internal, cause.to_string())
    }

    pub fn at(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// Makes the field one of the job at `index` in a batch.
    pub fn in_batch(self, index: usize) -> Self {
        let field = self.field.as_ref().map(|field| format!(".{field}")).unwrap_or_default();
        self.at(format!("jobs[{index}]{field}"))
    }

    /// Says what was being done, before the detail.
    pub fn context(self, doing: impl Display) -> Self {
        Self { detail: format!("{doing}: {}", self.detail), ..self }
    }

    /// Whether it comes of a full disk or an outage, and so may be waited out.
    pub fn may_pass(&self) -> bool {
        matches!(self.code, Code::StorageFull | Code::Unavailable)
    }

    pub fn storage_full() -> Self {
        Self::new(Code::StorageFull, "the server's disk is full; delete jobs or arrays, or try again later")
    }
}

impl From<solver::Error> for Failure {
    fn from(error: solver::Error) -> Self {
        match error {
            solver::Error::Invalid { field, detail, .. } => Self::invalid(field, detail),
            solver::Error::Numerical { detail, .. } => Self::new(Code::NumericalFailure, detail),
            other => Self::internal(other),
        }
    }
}

impl From<array::Error> for Failure {
    fn from(error: array::Error) -> Self {
        let code = match error {
            array::Error::Unreadable { .. } => Code::InvalidArray,
            array::Error::TooLarge(_) => Code::TooLarge,
            array::Error::Selector { .. } | array::Error::Unwritable(_) => Code::InvalidRequest,
            array::Error::Io(cause) => return cause.into(),
        };
        Self { code, detail: error.to_string(), field: error.field().map(String::from) }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::storage_full(),
            _ => Self::internal(error),
        }
    }
}

/// For the service's own JSON. A user's is read by [`crate::job::JobRequest::parse`].
impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}

/// A panic on another thread.
impl From<tokio::task::JoinError> for Failure {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}

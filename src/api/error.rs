//! Failures as RFC 9457 problem details.

use axum::Json;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::{Code, Failure};

pub(super) const MEDIA_TYPE: &str = "application/problem+json";

/// The body of every error.
#[derive(Serialize, ToSchema)]
pub(super) struct ProblemDetails {
    title: &'static str,
    status: u16,
    #[serde(flatten)]
    failure: Failure,
}

impl IntoResponse for Failure {
    fn into_response(mut self) -> Response {
        let status = StatusCode::from_u16(self.code.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        if matches!(self.code, Code::Internal | Code::StorageFull) {
            tracing::error!(failure = %self, "a request failed");
        }
        if self.code == Code::Internal {
            self.detail = "the server failed; its log has the cause".into();
        }
        let title = status.canonical_reason().unwrap_or_default();
        let advice = match self.code {
            Code::Unauthorized => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            Code::QueueFull | Code::TooManyStreams | Code::Unavailable => Some([(header::RETRY_AFTER, "1")]),
            Code::StorageFull => Some([(header::RETRY_AFTER, "30")]),
            _ => None,
        };
        let body = Json(ProblemDetails { title, status: status.as_u16(), failure: self });
        (status, advice, [(header::CONTENT_TYPE, MEDIA_TYPE)], body).into_response()
    }
}

pub(super) async fn no_route(uri: Uri) -> Failure {
    Failure::new(Code::NotFound, format!("there is no route {}; /openapi.yaml lists them all", uri.path()))
}

pub(super) async fn wrong_method(method: Method, uri: Uri) -> Failure {
    Failure::new(Code::MethodNotAllowed, format!("{} does not take {method}; see the Allow header", uri.path()))
}

//! What happens around every request: its id, the access checks, its log line and its metrics.

use std::panic::AssertUnwindSafe;
use std::time::Instant;

use axum::body::HttpBody;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use tracing::{Instrument, field};
use uuid::Uuid;

use super::app::Shared;
use super::prefix::Prefix;
use crate::failure::Failure;
use crate::metrics::METRICS;

const REQUEST_ID: &str = "x-request-id";
const LONGEST_ID: usize = 64;
/// Machines call these every few seconds.
const PROBES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];

/// Neither headers nor the query string are logged, so no key can be.
pub(super) async fn observe(State(app): Shared, request: Request, next: Next) -> Response {
    let (began, id) = (Instant::now(), request_id(&request));
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let (has_body, prefix) = (!request.body().is_end_stream(), Prefix::of(request.headers()));
    // At this level the span shows on warnings too, when the log is set to leave out the rest.
    let span = tracing::error_span!("request", request = id, owner = field::Empty);
    let answer = AssertUnwindSafe(app.access.guard(request, next)).catch_unwind().instrument(span.clone()).await;

    let _entered = span.enter();
    let mut response = answer.unwrap_or_else(|_| Failure::internal("a handler panicked").into_response());
    let (status, took, path) = (response.status().as_u16(), began.elapsed(), uri.path());
    METRICS.requests.with_label_values(&[response.status().as_str()]).inc();
    METRICS.request_seconds.observe(took.as_secs_f64());
    let location = response.headers().get(header::LOCATION).and_then(|value| value.to_str().ok());
    let job = location.unwrap_or(path).strip_prefix("/v1/jobs/").and_then(|rest| rest.split('/').next());
    let job = job.filter(|id| Uuid::try_parse(id).is_ok());
    if status < 400 && (PROBES.contains(&path) || path.starts_with("/assets/")) {
        tracing::debug!(%method, path, status, "answered");
    } else {
        tracing::info!(%method, path, status, job, seconds = took.as_secs_f64(), "answered");
    }
    // A refusal may leave the body unread, which ends the connection. Unless told, the client would try to reuse it.
    if has_body && status >= 400 {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    match prefix {
        Some(prefix) => prefix.apply(response),
        None => response,
    }
}

/// The client's or its proxy's, if that is plain and short, or else a new one.
fn request_id(request: &Request) -> String {
    let is_plain = |id: &&str| id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    let given = request.headers().get(REQUEST_ID).and_then(|value| value.to_str().ok());
    let given = given.filter(|id| (1..=LONGEST_ID).contains(&id.len())).filter(is_plain);
    given.map_or_else(|| format!("{:016x}", fastrand::u64(..)), String::from)
}

//! Probes and metrics.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Shared;
use crate::failure::{Code, Failure, Result};
use crate::metrics::Levels;

/// Liveness
#[utoipa::path(get, path = "/healthz", tag = "operations",
    responses((status = 200, description = "The process answers", body = String)))]
pub(super) async fn health() -> &'static str {
    "ok\n"
}

/// Readiness
#[utoipa::path(get, path = "/readyz", tag = "operations",
    responses(
        (status = 200, description = "The service can take jobs", body = String),
        (status = 503, description = "It is stopping, or its database does not answer"),
    ))]
pub(super) async fn readiness(State(app): Shared) -> Result<&'static str> {
    if app.shutdown.has_begun() {
        return Err(Failure::new(Code::Unavailable, "the service is stopping"));
    }
    app.queue.ping().await.map_err(|failure| {
        tracing::error!(%failure, "the database does not answer");
        Failure::new(Code::Unavailable, "the database does not answer")
    })?;
    Ok("ok\n")
}

/// Metrics
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "Prometheus's text format", body = String)))]
pub(super) async fn metrics(State(app): Shared) -> Result<impl IntoResponse> {
    let (depth, memory_budget) = (app.queue.depth().await?, app.queue.policy().memory_budget);
    let text = app.metrics.render(Levels { depth, streams: app.streams.count(), memory_budget }).to_string();
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

//! Probes and metrics.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{FromRef, State};
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;
use tokio::net::TcpListener;

use super::app::App;
use super::server;
use crate::failure::{Code, Failure, Result};
use crate::metrics::METRICS;
use crate::queue::Queue;
use crate::shutdown::Shutdown;

const PROBE_TIMEOUT: Duration = Duration::from_secs(120);
/// Well within the ten seconds that Prometheus gives a scrape.
const COUNTING: Duration = Duration::from_secs(3);

/// What these routes look at. They are all that a worker serves.
#[derive(Clone)]
pub(crate) struct Probes {
    queue: Queue,
    shutdown: Shutdown,
    streams: usize,
}

impl Probes {
    pub fn new(queue: Queue, shutdown: Shutdown) -> Self {
        Self { queue, shutdown, streams: 0 }
    }

    /// Answers until a shutdown.
    pub async fn serve(self, listener: TcpListener) {
        let shutdown = self.shutdown.clone();
        let routes = Router::new()
            .route("/healthz", get(health))
            .route("/readyz", get(readiness))
            .route("/metrics", get(metrics));
        let elsewhere =
            async || Failure::new(Code::NotFound, "this is a worker; it has /healthz, /readyz and /metrics");
        server::serve(listener, routes.fallback(elsewhere).with_state(self), PROBE_TIMEOUT, shutdown).await;
    }
}

impl FromRef<Arc<App>> for Probes {
    fn from_ref(app: &Arc<App>) -> Self {
        Self { streams: app.streams.count(), ..Self::new(app.queue.clone(), app.shutdown.clone()) }
    }
}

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
pub(super) async fn readiness(State(node): State<Probes>) -> Result<&'static str> {
    if node.shutdown.has_begun() {
        return Err(Failure::new(Code::Unavailable, "the service is stopping"));
    }
    node.queue.ping().await.map_err(|failure| {
        tracing::error!(%failure, "the database does not answer");
        Failure::new(Code::Unavailable, "the database does not answer")
    })?;
    Ok("ok\n")
}

/// Metrics
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "Prometheus's text format", body = String)))]
pub(super) async fn metrics(State(node): State<Probes>) -> Result<impl IntoResponse> {
    // The other figures matter most when the database is down.
    let depth = tokio::time::timeout(COUNTING, node.queue.depth()).await.ok().and_then(Result::ok);
    METRICS.database_up.set(depth.is_some().into());
    METRICS.streams.set(node.streams as i64);
    METRICS.memory_budget.set(node.queue.policy().memory_budget.try_into().unwrap_or(i64::MAX));
    let text = METRICS.render(depth.into_iter().flatten().map(|(state, count)| (state.name(), count)))?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

//! The HTTP interface. Each route is declared once, for both the router and the OpenAPI document.

mod arrays;
mod body;
mod download;
mod error;
mod events;
mod extract;
mod jobs;
mod openapi;
mod operations;
mod problems;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::{Extension, Router};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::failure::Result;
use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::shutdown::Shutdown;

/// What the handlers share.
pub(crate) struct App {
    pub queue: Queue,
    pub limits: Limits,
    pub metrics: Arc<Metrics>,
    pub shutdown: Shutdown,
}

/// Bounds on a request.
#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The most that the files of one request may hold, as sent and as read
    #[arg(long, env = "PURSUIT_MAX_UPLOAD_BYTES", value_name = "BYTES", default_value_t = 8 << 30)]
    pub max_upload_bytes: u64,
    /// The largest job, as JSON with its inline arrays
    #[arg(long, env = "PURSUIT_MAX_JSON_BYTES", value_name = "BYTES", default_value_t = 64 << 20)]
    pub max_json_bytes: u64,
}

type Shared = axum::extract::State<Arc<App>>;

pub(crate) fn router(app: App) -> Result<Router> {
    let (router, document) = OpenApiRouter::with_openapi(openapi::base())
        .routes(routes!(arrays::upload_array, arrays::list_arrays))
        .routes(routes!(arrays::get_array, arrays::delete_array))
        .routes(routes!(download::download_array))
        .routes(routes!(jobs::submit_job, jobs::list_jobs))
        .routes(routes!(jobs::get_job, jobs::delete_job))
        .routes(routes!(jobs::cancel_job))
        .routes(routes!(events::stream_events))
        .routes(routes!(events::list_iterations))
        .routes(routes!(download::download_output))
        .routes(routes!(problems::list_problems))
        .routes(routes!(operations::health))
        .routes(routes!(operations::readiness))
        .routes(routes!(operations::metrics))
        .routes(routes!(openapi::specification))
        .split_for_parts();
    Ok(router
        .fallback(error::no_route)
        .method_not_allowed_fallback(error::wrong_method)
        .layer(Extension(openapi::Document::complete(&document)?))
        // The handlers count the bytes themselves, so that they can say which limit was passed.
        .layer(DefaultBodyLimit::disable())
        .with_state(Arc::new(app)))
}

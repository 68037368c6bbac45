//! The HTTP interface. Each route is declared once, for both the router and the OpenAPI document.

mod access;
mod allowance;
mod app;
mod arrays;
mod body;
mod bulk;
mod download;
mod error;
mod events;
mod extract;
mod jobs;
mod keys;
mod limits;
mod observe;
mod openapi;
mod operations;
mod prefix;
mod problems;
mod ranges;
mod server;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::{Extension, Router, middleware};
use tokio::net::TcpListener;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use access::AccessFlags;
pub(crate) use app::App;
pub(crate) use keys::Keys;
pub(crate) use limits::Limits;
pub(crate) use operations::Probes;

use crate::failure::Result;

impl App {
    /// The future answers requests until a shutdown.
    pub fn serve(self, listener: TcpListener) -> Result<impl Future<Output = ()>> {
        let (timeout, shutdown) = (self.limits.client_timeout, self.shutdown.clone());
        Ok(server::serve(listener, router(Arc::new(self))?, timeout, shutdown))
    }
}

fn router(app: Arc<App>) -> Result<Router> {
    let (router, document) = OpenApiRouter::with_openapi(openapi::base())
        .routes(routes!(arrays::upload_array, arrays::list_arrays))
        .routes(routes!(arrays::get_array, arrays::delete_array))
        .routes(routes!(download::download_array))
        .routes(routes!(jobs::submit_job, jobs::list_jobs, bulk::delete_jobs))
        .routes(routes!(bulk::submit_batch))
        .routes(routes!(bulk::cancel_jobs))
        .routes(routes!(events::stream_changes))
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
    let document = openapi::Document::complete(&document)?;
    Ok(router
        .merge(crate::web::router(&document.0)?)
        .fallback(error::no_route)
        .method_not_allowed_fallback(error::wrong_method)
        .layer(Extension(document))
        // The handlers count the bytes themselves, so that they can say which limit was passed.
        .layer(DefaultBodyLimit::disable())
        .layer(middleware::from_fn_with_state(app.clone(), observe::observe))
        .with_state(app))
}

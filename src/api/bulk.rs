//! Many jobs at once: submit a batch, and cancel or delete by a filter.

use axum::Json;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::app::Shared;
use super::body;
use super::extract::{IdempotencyKey, Query, Wait};
use super::jobs::check_webhook;
use crate::failure::{Failure, Result};
use crate::job::{self, BatchRequest, Job};
use crate::owner::Owner;
use crate::queue::Filter;

/// The object of a batch and its list lie around each job.
const NESTING: u32 = 2;

#[derive(Serialize, ToSchema)]
pub(super) struct Batch {
    /// In the order of the request, without the values of their outputs.
    jobs: Vec<Job>,
}

/// Submit several jobs
///
/// All are accepted in one commit, or none is. The `field` of a refusal starts with the job's index, as in `jobs[3]`.
#[utoipa::path(post, path = "/v1/batches", tag = "jobs",
    params(Wait, IdempotencyKey),
    request_body = BatchRequest,
    responses(
        (status = 202, description = "Accepted", body = Batch),
        (status = 200, description = "Accepted, and all ended within the wait", body = Batch),
        (status = 400, description = "The body is malformed"),
        (status = 413, description = "The body is too large, or has too many jobs"),
        (status = 422, description = "A field is at fault; nothing was queued"),
        (status = 429, description = "The owner's queue has no room for them all", headers(("Retry-After" = u32))),
        (status = 507, description = "The server's disk is full"),
    ))]
pub(super) async fn submit_batch(
    State(app): Shared,
    owner: Owner,
    wait: Wait,
    IdempotencyKey(key): IdempotencyKey,
    request: Request,
) -> Result<(StatusCode, Json<Batch>)> {
    let most = app.limits.max_batch_jobs as usize;
    let requests = body::json_alone(&app, request, NESTING, move |text| BatchRequest::parse(text, most)).await?;
    for (k, request) in requests.iter().enumerate() {
        check_webhook(&app, request).map_err(|failure| failure.in_batch(k))?;
    }
    let mut jobs = app.queue.submit_batch(&owner, requests, key).await?;
    if let Some(patience) = wait.patience(&app.shutdown) {
        // They have been accepted, and the caller must hear so even if they cannot be read again.
        let _ = app.queue.wait_for_all(&mut jobs, patience).await;
    }
    let have_ended = wait.0.is_some() && jobs.iter().all(|job| job.state.has_ended());
    Ok((if have_ended { StatusCode::OK } else { StatusCode::ACCEPTED }, Json(Batch { jobs })))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Selection {
    tag: Option<String>,
    name: Option<String>,
    kind: Option<String>,
    #[param(inline)]
    state: Option<job::State>,
}

/// A [`Selection`] that names some jobs. A script whose variable is empty must not take more than it meant to.
pub(super) struct Chosen(Filter);

impl<S: Sync> FromRequestParts<S> for Chosen {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let Query(Selection { tag, name, kind, state }) = Query::from_request_parts(parts, state).await?;
        let mut given = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        if let Some((blank, _)) = given.find(|(_, value)| value.is_empty()) {
            Err(Failure::invalid(blank, "is empty; give it a value, or leave it out"))
        } else if tag.is_none() && name.is_none() && kind.is_none() && state.is_none() {
            Err(Failure::invalid("tag", "say which jobs: give a tag, a name, a kind or a state"))
        } else {
            Ok(Self(Filter { states: job::State::matching(state), kind, tag, name, before: None }))
        }
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct Cancelled {
    /// How many had not ended. Those that were running end in a moment.
    cancelled: usize,
}

/// Cancel the jobs that match
///
/// At least one filter is required.
#[utoipa::path(post, path = "/v1/jobs/cancel", tag = "jobs", params(Selection),
    responses((status = 200, description = "How many", body = Cancelled), (status = 422, description = "No filter")))]
pub(super) async fn cancel_jobs(State(app): Shared, owner: Owner, Chosen(filter): Chosen) -> Result<Json<Cancelled>> {
    Ok(Json(Cancelled { cancelled: app.queue.cancel_all(&owner, filter).await? }))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Deleted {
    deleted: usize,
}

/// Delete the ended jobs that match
///
/// At least one filter is required. Jobs that have not ended stay.
#[utoipa::path(delete, path = "/v1/jobs", tag = "jobs", params(Selection),
    responses((status = 200, description = "How many", body = Deleted), (status = 422, description = "No filter")))]
pub(super) async fn delete_jobs(State(app): Shared, owner: Owner, Chosen(filter): Chosen) -> Result<Json<Deleted>> {
    Ok(Json(Deleted { deleted: app.queue.delete_all(&owner, filter).await? }))
}

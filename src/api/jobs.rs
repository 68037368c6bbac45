//! `/v1/jobs`: submit, read, cancel and delete.

use std::time::Duration;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::app::{App, Shared};
use super::body;
use super::extract::{IdempotencyKey, Path, Query, Wait, cut_page, page_size};
use crate::array::ReadOptions;
use crate::failure::Result;
use crate::job::{self, Job, JobRequest};
use crate::owner::Owner;
use crate::queue::{Filter, Submission};

/// A solver stops well within this, so the reply to a cancellation usually shows the job ended.
const CANCEL_WAIT: Duration = Duration::from_secs(2);

/// Submit a job
///
/// The job is checked, and is on disk before the reply. The query string says how to read the file parts of a form.
#[utoipa::path(post, path = "/v1/jobs", tag = "jobs",
    params(Wait, IdempotencyKey, ReadOptions),
    request_body(content((JobRequest = "application/json"), (ref("#/components/schemas/JobForm") = "multipart/form-data"))),
    responses(
        (status = 202, description = "Accepted", body = Job, headers(("Location" = String))),
        (status = 200, description = "Accepted, and ended within the wait", body = Job, headers(("Location" = String))),
        (status = 400, description = "The body is malformed"),
        (status = 413, description = "The body is too large"),
        (status = 422, description = "A field is at fault, or the job could never fit in memory; nothing was queued"),
        (status = 429, description = "The owner's queue is full", headers(("Retry-After" = u32))),
        (status = 507, description = "The server's disk is full"),
    ))]
pub(super) async fn submit_job(
    State(app): Shared,
    owner: Owner,
    wait: Wait,
    IdempotencyKey(idempotency_key): IdempotencyKey,
    Query(options): Query<ReadOptions>,
    request: Request,
) -> Result<impl IntoResponse> {
    let (request, parts) = body::job(&app, request, &options).await?;
    check_webhook(&app, &request)?;
    let submission = Submission { owner, request, parts, idempotency_key };
    let job = app.queue.submit_and_wait(submission, wait.patience(&app.shutdown)).await?;
    let status = if wait.0.is_some() && job.state.has_ended() { StatusCode::OK } else { StatusCode::ACCEPTED };
    Ok((status, [(header::LOCATION, format!("/v1/jobs/{}", job.id))], Json(job)))
}

pub(super) fn check_webhook(app: &App, request: &JobRequest) -> Result<()> {
    request.webhook.iter().try_for_each(|url| app.webhooks.check(url).map(drop))
}

async fn read(app: &App, owner: &Owner, id: Uuid, wait: &Wait) -> Result<Job> {
    match wait.patience(&app.shutdown) {
        Some(patience) => app.queue.wait(owner, id, patience).await,
        None => app.queue.get(owner, id).await,
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct JobQuery {
    #[param(inline)]
    state: Option<job::State>,
    kind: Option<String>,
    tag: Option<String>,
    name: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 50)]
    limit: Option<u64>,
    /// The `next_cursor` of the page before.
    cursor: Option<Uuid>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct JobList {
    jobs: Vec<Job>,
    /// Null on the last page.
    next_cursor: Option<Uuid>,
}

/// List jobs, newest first
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(JobQuery),
    responses((status = 200, description = "A page of jobs, without the values of their outputs", body = JobList)))]
pub(super) async fn list_jobs(
    State(app): Shared,
    owner: Owner,
    Query(query): Query<JobQuery>,
) -> Result<Json<JobList>> {
    let size = page_size(query.limit)?;
    let JobQuery { state, kind, tag, name, cursor, .. } = query;
    let filter = Filter { states: job::State::matching(state), kind, tag, name, before: cursor };
    let mut jobs = app.queue.list(&owner, &filter, size + 1).await?;
    let next_cursor = cut_page(&mut jobs, size).map(|last| last.id);
    Ok(Json(JobList { jobs, next_cursor }))
}

/// Read a job
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = Uuid, Path), Wait),
    responses((status = 200, description = "The job", body = Job), (status = 404, description = "No such job")))]
pub(super) async fn get_job(State(app): Shared, owner: Owner, Path(id): Path<Uuid>, wait: Wait) -> Result<Json<Job>> {
    read(&app, &owner, id, &wait).await.map(Json)
}

/// Cancel a job
///
/// A running job ends with the best point that it reached; the reply waits two seconds for that, unless told otherwise.
/// A job that has ended stays as it is.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs", params(("id" = Uuid, Path), Wait),
    responses((status = 200, description = "The job", body = Job), (status = 404, description = "No such job")))]
pub(super) async fn cancel_job(
    State(app): Shared,
    owner: Owner,
    Path(id): Path<Uuid>,
    wait: Wait,
) -> Result<Json<Job>> {
    app.queue.cancel(&owner, id).await?;
    read(&app, &owner, id, &Wait(wait.0.or(Some(CANCEL_WAIT)))).await.map(Json)
}

/// Delete a job
///
/// Its history goes too, and so do its outputs and inline arrays, unless another job refers to them.
#[utoipa::path(delete, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = Uuid, Path)),
    responses(
        (status = 204, description = "Deleted"),
        (status = 404, description = "No such job"),
        (status = 409, description = "The job has not ended"),
    ))]
pub(super) async fn delete_job(State(app): Shared, owner: Owner, Path(id): Path<Uuid>) -> Result<StatusCode> {
    app.queue.delete(&owner, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

//! `/v1/arrays`: uploads.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use tokio::task::spawn_blocking;
use utoipa::{IntoParams, ToSchema};

use super::app::Shared;
use super::body;
use super::extract::{Path, Query, cut_page, page_size};
use crate::array::ReadOptions;
use crate::db::Timestamp;
use crate::failure::{Failure, Result};
use crate::owner::Owner;
use crate::store::StoredArray;

/// Upload an array
///
/// The body is the file itself. Its format is recognised from its content.
#[utoipa::path(post, path = "/v1/arrays", tag = "arrays", params(ReadOptions),
    request_body(content(("application/octet-stream"))),
    responses(
        (status = 201, description = "Stored", body = StoredArray),
        (status = 200, description = "The same content had been uploaded before", body = StoredArray),
        (status = 413, description = "The file is too large"),
        (status = 422, description = "The file cannot be read"),
    ))]
pub(super) async fn upload_array(
    State(app): Shared,
    owner: Owner,
    Query(options): Query<ReadOptions>,
    request: Request,
) -> Result<impl IntoResponse> {
    let dataset = body::upload(&app, request, &options).await?;
    let (store, dataset) = (app.queue.store().clone(), Arc::new(dataset));
    let staged = spawn_blocking({
        let dataset = dataset.clone();
        move || store.stage(&owner, &dataset)
    });
    let (mut array, is_new) = app.queue.store().keep(staged.await??).await?;
    // The same content may have come before in another file, and the reply says how this one was read.
    array.description = dataset.describe();
    let status = if is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, [(header::LOCATION, format!("/v1/arrays/{}", array.id))], Json(array)))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ArrayQuery {
    #[param(minimum = 1, maximum = 1000, default = 50)]
    limit: Option<u64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct ArrayList {
    arrays: Vec<StoredArray>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List uploads, newest first
#[utoipa::path(get, path = "/v1/arrays", tag = "arrays", params(ArrayQuery),
    responses((status = 200, description = "A page of uploads", body = ArrayList)))]
pub(super) async fn list_arrays(
    State(app): Shared,
    owner: Owner,
    Query(query): Query<ArrayQuery>,
) -> Result<Json<ArrayList>> {
    let size = page_size(query.limit)?;
    let after = query.cursor.as_deref().map(read_cursor).transpose()?;
    let mut arrays = app.queue.store().list(&owner, after, size + 1).await?;
    let next_cursor = cut_page(&mut arrays, size).map(|last| format!("{}-{}", last.created_at.0, last.id));
    Ok(Json(ArrayList { arrays, next_cursor }))
}

fn read_cursor(cursor: &str) -> Result<(Timestamp, &str)> {
    let parsed = cursor.split_once('-').and_then(|(time, id)| Some((Timestamp(time.parse().ok()?), id)));
    parsed.ok_or_else(|| Failure::invalid("cursor", "must be the next_cursor of an earlier page"))
}

/// Describe an array
#[utoipa::path(get, path = "/v1/arrays/{id}", tag = "arrays", params(("id" = String, Path)),
    responses(
        (status = 200, description = "Its shape, its type and how it was read", body = StoredArray),
        (status = 404, description = "No such array"),
    ))]
pub(super) async fn get_array(State(app): Shared, owner: Owner, Path(id): Path<String>) -> Result<Json<StoredArray>> {
    app.queue.store().describe(&owner, &id).await.map(Json)
}

/// Delete an array
#[utoipa::path(delete, path = "/v1/arrays/{id}", tag = "arrays", params(("id" = String, Path)),
    responses(
        (status = 204, description = "Deleted"),
        (status = 404, description = "No such array"),
        (status = 409, description = "An unfinished job needs it, or it is the output of a job"),
    ))]
pub(super) async fn delete_array(State(app): Shared, owner: Owner, Path(id): Path<String>) -> Result<StatusCode> {
    app.queue.store().delete(&owner, &id).await?;
    Ok(StatusCode::NO_CONTENT)
}

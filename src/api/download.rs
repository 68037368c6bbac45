//! Downloads of arrays and outputs.

use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::task::spawn_blocking;
use utoipa::IntoParams;
use uuid::Uuid;

use super::app::{App, Shared};
use super::extract::{Path, Query};
use super::ranges;
use crate::array::{self, Format, Range, Selector};
use crate::failure::{Failure, Result};
use crate::owner::Owner;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct OutputDownload {
    /// `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv`, `parquet`, `png`
    /// or `tiff`.
    #[param(inline)]
    format: Option<Format>,
    /// For `png` and `tiff`, the values that become black and white, such as `0,255`. Those beyond are clipped.
    /// `0,65535` gives 16 bits, and any other range 8.
    range: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ArrayDownload {
    /// `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv`, `parquet`, `png`
    /// or `tiff`.
    #[param(inline)]
    format: Option<Format>,
    /// For `png` and `tiff`, the values that become black and white, such as `0,255`. Those beyond are clipped.
    /// `0,65535` gives 16 bits, and any other range 8.
    range: Option<String>,
    /// The member to take, from a file that holds several; or `colour`, of a picture.
    name: Option<String>,
}

/// Download an array
#[utoipa::path(get, path = "/v1/arrays/{id}/data", tag = "arrays", params(("id" = String, Path), ArrayDownload),
    responses(
        (status = 200, description = "The array, in the format asked for", content(("*/*")), headers(("ETag" = String))),
        (status = 206, description = "The bytes that `Range` asked for", content(("*/*"))),
        (status = 304, description = "`If-None-Match` has its `ETag`"),
        (status = 416, description = "`Range` starts past the end"),
        (status = 404, description = "No such array"),
        (status = 422, description = "The format is unknown, or cannot hold this array"),
    ))]
pub(super) async fn download_array(
    State(app): Shared,
    owner: Owner,
    Path(id): Path<String>,
    Query(download): Query<ArrayDownload>,
    headers: HeaderMap,
) -> Result<Response> {
    // The database says whether it exists; the cache may lag.
    let id = app.queue.store().describe(&owner, &id).await?.id;
    send(&app, &owner, &id, &id, download, &headers).await
}

/// Download an output
#[utoipa::path(get, path = "/v1/jobs/{id}/outputs/{name}", tag = "jobs",
    params(("id" = Uuid, Path), ("name" = String, Path), OutputDownload),
    responses(
        (status = 200, description = "The output, in the format asked for", content(("*/*")), headers(("ETag" = String))),
        (status = 206, description = "The bytes that `Range` asked for", content(("*/*"))),
        (status = 304, description = "`If-None-Match` has its `ETag`"),
        (status = 416, description = "`Range` starts past the end"),
        (status = 404, description = "No such job or output"),
        (status = 409, description = "The job has not ended"),
        (status = 422, description = "The format is unknown, or cannot hold this array"),
    ))]
pub(super) async fn download_output(
    State(app): Shared,
    owner: Owner,
    Path((job, name)): Path<(Uuid, String)>,
    Query(download): Query<OutputDownload>,
    headers: HeaderMap,
) -> Result<Response> {
    let id = app.queue.output(&owner, job, &name).await?;
    send(
        &app,
        &owner,
        &id,
        &name,
        ArrayDownload { format: download.format, range: download.range, name: None },
        &headers,
    )
    .await
}

/// `stem` names the file. It is an id or an output's name, and never a user's text.
async fn send(
    app: &App,
    owner: &Owner,
    id: &str,
    stem: &str,
    download: ArrayDownload,
    request: &HeaderMap,
) -> Result<Response> {
    let format = download.format.unwrap_or(Format::Json);
    let range = download.range.as_deref().map(str::parse::<Range>).transpose();
    let range = range.map_err(|detail| Failure::invalid("range", detail))?;
    if range.is_some() && !format.is_picture() {
        return Err(Failure::invalid("range", "goes only with format=png or format=tiff"));
    }
    // The id is a hash of the content. Another release may write the same array in other bytes.
    let variant = format!("{id} {} {:?} {range:?} {}", format.extension(), download.name, env!("CARGO_PKG_VERSION"));
    let tag = format!("\"{}\"", &blake3::hash(variant.as_bytes()).to_hex()[..32]);
    if let Some(unchanged) = ranges::not_modified(request, &tag) {
        return Ok(unchanged);
    }
    let selector = Selector { name: download.name, ..Selector::default() };
    let permit = app.streams.open(owner)?;
    let dataset = app.queue.store().load_current(owner, id).await?;
    let array = spawn_blocking(move || dataset.select(&selector)).await??;
    format.check(&array)?;

    let encode = move |out: &mut dyn std::io::Write| {
        let _open = &permit;
        Ok(array::write_in_range(&array, format, range, out)?)
    };
    let response = app.lengths.serve(request, tag, encode).await?;
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{stem}.{}\"", format.extension())),
    ];
    Ok((response.status().is_success().then_some(headers), response).into_response())
}

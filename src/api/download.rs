//! Downloads of arrays and outputs, encoded as they are sent.

use std::io::{self, Write};

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::stream;
use serde::Deserialize;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;
use utoipa::IntoParams;
use uuid::Uuid;

use super::extract::{Path, Query};
use super::{App, Shared};
use crate::array::{self, Format, Selector};
use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;

const CHUNK_BYTES: usize = 256 << 10;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct OutputDownload {
    /// `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv` or `png`.
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ArrayDownload {
    /// `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv` or `png`.
    #[param(inline)]
    format: Option<Format>,
    /// The member to take, from a file that holds several.
    name: Option<String>,
}

/// Download an array
#[utoipa::path(get, path = "/v1/arrays/{id}/data", tag = "arrays", params(("id" = String, Path), ArrayDownload),
    responses(
        (status = 200, description = "The array, in the format asked for", content(("*/*"))),
        (status = 404, description = "No such array"),
        (status = 422, description = "The format is unknown, or cannot hold this array"),
    ))]
pub(super) async fn download_array(
    State(app): Shared,
    owner: Owner,
    Path(id): Path<String>,
    Query(download): Query<ArrayDownload>,
) -> Result<Response> {
    // The database says whether it exists; the cache may lag.
    let id = app.queue.store().describe(&owner, &id).await?.id;
    send(&app, &owner, &id, &id, download).await
}

/// Download an output
#[utoipa::path(get, path = "/v1/jobs/{id}/outputs/{name}", tag = "jobs",
    params(("id" = Uuid, Path), ("name" = String, Path), OutputDownload),
    responses(
        (status = 200, description = "The output, in the format asked for", content(("*/*"))),
        (status = 404, description = "No such job or output"),
        (status = 409, description = "The job has not ended"),
        (status = 422, description = "The format is unknown, or cannot hold this array"),
    ))]
pub(super) async fn download_output(
    State(app): Shared,
    owner: Owner,
    Path((job, name)): Path<(Uuid, String)>,
    Query(download): Query<OutputDownload>,
) -> Result<Response> {
    let id = app.queue.output(&owner, job, &name).await?;
    send(&app, &owner, &id, &name, ArrayDownload { format: download.format, name: None }).await
}

/// `stem` names the file. It is an id or an output's name, and never a user's text.
async fn send(app: &App, owner: &Owner, id: &str, stem: &str, download: ArrayDownload) -> Result<Response> {
    let format = download.format.unwrap_or(Format::Json);
    let selector = Selector { name: download.name, ..Selector::default() };
    let permit = app.streams.open(owner)?;
    let dataset = app.queue.store().load(owner, id).await?;
    let array = spawn_blocking(move || dataset.select(&selector)).await??;
    format.check(&array)?;

    let (sender, mut receiver) = mpsc::channel(2);
    let encode = move || {
        if let Err(error) = array::write(&array, format, Chunks(&sender)) {
            // This breaks the connection, so that no client takes a part for the whole.
            let _ = sender.blocking_send(Err(error.into()));
        }
        drop(permit);
    };
    // A slow client holds this for long, so it is no thread of the pool that solves and uploads use.
    let thread = std::thread::Builder::new().name("download".into()).spawn(encode);
    thread.map_err(|_| Failure::new(Code::Unavailable, "the server can start no more downloads; try again shortly"))?;
    let chunks = stream::poll_fn(move |context| receiver.poll_recv(context));
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{stem}.{}\"", format.extension())),
    ];
    Ok((headers, Body::from_stream(chunks)).into_response())
}

/// Hands bytes to the response, at the pace of the client.
struct Chunks<'a>(&'a mpsc::Sender<Result<Bytes>>);

impl Write for Chunks<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(CHUNK_BYTES)];
        self.0.blocking_send(Ok(Bytes::copy_from_slice(chunk))).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

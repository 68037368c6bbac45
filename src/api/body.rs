//! Request bodies: JSON is held in memory, and files are spooled to disk as they arrive.

use std::collections::BTreeMap;
use std::io::Read;
use std::pin::pin;

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{HeaderMap, header};
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures_util::{Stream, TryStreamExt};
use tempfile::NamedTempFile;
use tokio::io::AsyncWriteExt;
use tokio::task::spawn_blocking;

use super::allowance::{Allowance, unreadable};
use super::app::App;
use crate::array::{self, Dataset, ReadLimits, ReadOptions, Source};
use crate::failure::{Code, Failure, Result};
use crate::http;
use crate::job::{JobRequest, check_depth, unmarked};

/// A file is held in memory up to this size, and written out in pieces of this size beyond it.
const SPOOL_BYTES: usize = 1 << 20;
/// JSON up to this size is parsed at once; a trip to another thread would take longer.
const SMALL_JSON_BYTES: usize = 16 << 10;
const GZIP: &[u8] = b"\x1f\x8b";
/// The most file parts in a request.
const PARTS: usize = 100;

fn is_multipart(request: &Request) -> bool {
    let media_type = request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    media_type.is_some_and(|media_type| media_type.to_ascii_lowercase().starts_with("multipart/form-data"))
}

/// What to add to the refusal of a file that may have been mangled, as `curl -d` does by dropping its line ends.
/// Our own command line sends files as they are, and is told nothing.
fn sending_advice(headers: &HeaderMap) -> Option<&'static str> {
    let is_command_line = headers.get(header::USER_AGENT).is_some_and(|agent| agent == http::COMMAND_LINE);
    (!is_command_line).then_some("with curl, send the file as --data-binary @FILE")
}

/// Reads a body that is one file.
pub(super) async fn upload(app: &App, request: Request, options: &ReadOptions) -> Result<Dataset> {
    if is_multipart(&request) {
        let detail = "send the file itself as the body, as `curl --data-binary @FILE` does, and not a form";
        return Err(Failure::new(Code::UnsupportedMediaType, detail));
    }
    let mut allowance = Allowance::for_files(app);
    allowance.check_declared(request.headers())?;
    let advice = sending_advice(request.headers());
    read_file(app, allowance.meter(request.into_body().into_data_stream()), options, advice).await
}

/// Reads a job, and the files that came with it. Any body but a form is taken for JSON, whatever its declared type.
pub(super) async fn job(
    app: &App,
    request: Request,
    options: &ReadOptions,
) -> Result<(JobRequest, BTreeMap<String, Dataset>)> {
    let (mut json, mut files) = (Allowance::for_json(app), Allowance::for_files(app));
    let (mut job, mut parts) = (None, BTreeMap::new());
    if !is_multipart(&request) {
        return Ok((json_alone(app, request, 0, JobRequest::parse).await?, parts));
    }

    let advice = sending_advice(request.headers());
    let mut form = Multipart::from_request(request, &()).await.map_err(unreadable)?;
    while let Some(part) =
        files.patience.wait(form.next_field()).await?.map_err(|error| unreadable(error.body_text()))?
    {
        let name = part.name().unwrap_or_default().to_owned();
        if parts.contains_key(&name) || (name == "job" && job.is_some()) {
            return Err(Failure::invalid(name, "two parts have this name; give each its own"));
        } else if name == "job" {
            job = Some(read_job(app, json.meter(part)).await?);
        } else if parts.len() == PARTS {
            return Err(Failure::new(Code::TooLarge, format!("a request may have at most {PARTS} file parts")));
        } else {
            let dataset = read_file(app, files.meter(part), options, advice).await;
            parts.insert(name.clone(), dataset.map_err(|failure| failure.at(name))?);
        }
    }
    let missing = || Failure::invalid("job", "the form needs a part named job, which holds the job's JSON");
    Ok((job.ok_or_else(missing)?, parts))
}

/// Reads a body that is nothing but JSON.
pub(super) async fn json_alone<T: Send + 'static>(
    app: &App,
    request: Request,
    nesting: u32,
    parse: impl FnOnce(&[u8]) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (mut allowance, encoding) = (Allowance::for_json(app), check_encoding(request.headers()));
    allowance.check_declared(request.headers())?;
    let parsed = read_json(app, allowance.meter(request.into_body().into_data_stream()), nesting, parse).await;
    // Some clients name a character set there, and send plain JSON all the same.
    parsed.map_err(|failure| encoding.err().filter(|_| failure.code == Code::MalformedRequest).unwrap_or(failure))
}

async fn read_job(app: &App, body: impl Stream<Item = Result<Bytes>>) -> Result<JobRequest> {
    read_json(app, body, 0, JobRequest::parse).await
}

/// A job lies `nesting` levels deep in the text.
async fn read_json<T: Send + 'static>(
    app: &App,
    body: impl Stream<Item = Result<Bytes>>,
    nesting: u32,
    parse: impl FnOnce(&[u8]) -> Result<T> + Send + 'static,
) -> Result<T> {
    let text = body.map_ok(Vec::from).try_concat().await?;
    let is_small = text.len() <= SMALL_JSON_BYTES && !text.starts_with(GZIP);
    let (allowance, depth) = (Allowance::for_json(app), app.limits.max_json_depth + nesting);
    let parse = move || {
        let text = if text.starts_with(GZIP) { expand(&text, &allowance)? } else { text };
        let text = unmarked(&text);
        check_depth(&text, depth).and_then(|()| parse(&text))
    };
    if is_small { parse() } else { spawn_blocking(parse).await? }
}

fn expand(gzip: &[u8], allowance: &Allowance) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let read = MultiGzDecoder::new(gzip).take(allowance.limit.saturating_add(1)).read_to_end(&mut text);
    read.map_err(|error| unreadable(format!("its gzip is damaged: {error}")))?;
    allowance.check(text.len() as u64).map(|()| text)
}

/// Gzip is known by its first bytes, with or without the header.
fn check_encoding(headers: &HeaderMap) -> Result<()> {
    let is_known =
        |name: &[u8]| ["gzip", "x-gzip", "identity"].iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()));
    match headers.get(header::CONTENT_ENCODING) {
        Some(name) if !is_known(name.as_bytes()) => {
            Err(Failure::new(Code::UnsupportedMediaType, "may only be gzip").at("Content-Encoding"))
        }
        _ => Ok(()),
    }
}

async fn read_file(
    app: &App,
    body: impl Stream<Item = Result<Bytes>>,
    options: &ReadOptions,
    advice: Option<&str>,
) -> Result<Dataset> {
    let mut body = pin!(body);
    let (mut buffer, mut spool) = (Vec::new(), None::<NamedTempFile<tokio::fs::File>>);
    while let Some(chunk) = body.try_next().await? {
        buffer.extend_from_slice(&chunk);
        if buffer.len() >= SPOOL_BYTES {
            let spool = match &mut spool {
                Some(spool) => spool,
                None => {
                    let (file, path) = app.queue.store().temporary_file()?.into_parts();
                    spool.insert(NamedTempFile::from_parts(file.into(), path))
                }
            };
            spool.as_file_mut().write_all(&buffer).await?;
            buffer.clear();
        }
    }
    if let Some(spool) = &mut spool {
        spool.as_file_mut().write_all(&buffer).await?;
        spool.as_file_mut().flush().await?;
    }

    let (options, limits) = (options.clone(), ReadLimits { max_bytes: app.limits.max_upload_bytes });
    let read = move || {
        let source = spool.as_ref().map_or(Source::Bytes(&buffer), |spool| Source::Path(spool.path()));
        let started = std::time::Instant::now();
        array::read(source, &options, &limits)
            .inspect(|_| tracing::debug!(seconds = started.elapsed().as_secs_f64(), "read a file"))
    };
    spawn_blocking(read).await?.map_err(|mut error| {
        if let (array::Error::Unreadable { detail, may_be_mangled: true, .. }, Some(advice)) = (&mut error, advice) {
            *detail = format!("{detail}; {advice}");
        }
        error.into()
    })
}

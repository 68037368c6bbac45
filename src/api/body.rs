//! Request bodies: JSON is held in memory, and files are spooled to disk as they arrive.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Read;
use std::pin::pin;
use std::time::{Duration, Instant};

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{HeaderMap, header};
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use tempfile::NamedTempFile;
use tokio::io::AsyncWriteExt;
use tokio::task::spawn_blocking;

use super::App;
use crate::array::{self, Dataset, ReadLimits, ReadOptions, Source};
use crate::failure::{Code, Failure, Result};
use crate::job::{JobRequest, check_depth, unmarked};

/// A file is held in memory up to this size, and written out in pieces of this size beyond it.
const SPOOL_BYTES: usize = 1 << 20;
/// JSON up to this size is parsed at once; a trip to another thread would take longer.
const SMALL_JSON_BYTES: usize = 16 << 10;
const GZIP: &[u8] = b"\x1f\x8b";
/// The most file parts in a request.
const PARTS: usize = 100;

/// The time that each byte of a body earns, so one that trickles in at under 1,000 bytes a second runs out.
const TIME_PER_BYTE: Duration = Duration::from_millis(1);

/// The time that a request may still keep the server waiting.
struct Patience {
    left: Duration,
    most: Duration,
}

impl Patience {
    fn new(app: &App) -> Self {
        Self { left: app.limits.client_timeout, most: app.limits.client_timeout }
    }

    async fn wait<T>(&mut self, arrival: impl Future<Output = T>) -> Result<T> {
        let began = Instant::now();
        let arrived = tokio::time::timeout(self.left, arrival).await;
        self.left = self.left.saturating_sub(began.elapsed());
        arrived.map_err(|_| Failure::new(Code::RequestTimeout, "the body came too slowly, or stopped; send it again"))
    }

    fn earn(&mut self, bytes: usize) {
        self.left = self.most.min(self.left + TIME_PER_BYTE * bytes.try_into().unwrap_or(u32::MAX));
    }
}

/// The bytes that a request may still send.
struct Allowance {
    left: u64,
    limit: u64,
    advice: &'static str,
    patience: Patience,
}

impl Allowance {
    fn for_files(app: &App) -> Self {
        let limit = app.limits.max_upload_bytes;
        let advice = "send a binary format such as .npy, or raise --max-upload-bytes";
        Self { left: limit, limit, advice, patience: Patience::new(app) }
    }

    fn for_json(app: &App) -> Self {
        let limit = app.limits.max_json_bytes;
        let advice = "upload large arrays to /v1/arrays, and refer to them by id";
        Self { left: limit, limit, advice, patience: Patience::new(app) }
    }

    fn check(&self, bytes: u64) -> Result<()> {
        if bytes > self.left {
            let detail = format!("the body is over the limit of {} bytes; {}", self.limit, self.advice);
            return Err(Failure::new(Code::TooLarge, detail));
        }
        Ok(())
    }

    /// Refuses a body that is declared too large, before any of it is read.
    fn check_declared(&self, headers: &HeaderMap) -> Result<()> {
        let declared = headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
        self.check(declared.unwrap_or(0))
    }

    fn meter<E: Display>(
        &mut self,
        body: impl Stream<Item = Result<Bytes, E>> + Unpin,
    ) -> impl Stream<Item = Result<Bytes>> {
        stream::try_unfold((self, body), |(allowance, mut body)| async move {
            let Some(chunk) = allowance.patience.wait(body.next()).await? else { return Ok(None) };
            let chunk = chunk.map_err(unreadable)?;
            allowance.check(chunk.len() as u64)?;
            allowance.left -= chunk.len() as u64;
            allowance.patience.earn(chunk.len());
            Ok(Some((chunk, (allowance, body))))
        })
    }
}

fn unreadable(cause: impl Display) -> Failure {
    Failure::new(Code::MalformedRequest, format!("the body could not be read: {cause}"))
}

fn is_multipart(request: &Request) -> bool {
    let media_type = request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    media_type.is_some_and(|media_type| media_type.to_ascii_lowercase().starts_with("multipart/form-data"))
}

/// Reads a body that is one file.
pub(super) async fn upload(app: &App, request: Request, options: &ReadOptions) -> Result<Dataset> {
    if is_multipart(&request) {
        let detail = "send the file itself as the body, as `curl --data-binary @FILE` does, and not a form";
        return Err(Failure::new(Code::UnsupportedMediaType, detail));
    }
    let mut allowance = Allowance::for_files(app);
    allowance.check_declared(request.headers())?;
    read_file(app, allowance.meter(request.into_body().into_data_stream()), options).await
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
            let dataset = read_file(app, files.meter(part), options).await;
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

async fn read_file(app: &App, body: impl Stream<Item = Result<Bytes>>, options: &ReadOptions) -> Result<Dataset> {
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
    Ok(spawn_blocking(read).await??)
}

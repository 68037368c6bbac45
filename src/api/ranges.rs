//! A length, a tag and ranges (RFC 9110), for a file that is encoded as it is sent.
//!
//! A small file is encoded in memory. A large one is encoded once to count its bytes, and again for each request.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::stream;
use http_range_header::{RangeUnsatisfiableError, parse_range_header};
use lru::LruCache;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

use crate::failure::{Code, Failure, Result};

const CHUNK_BYTES: usize = 256 << 10;
/// No more than the chunks that a stream of it would hold.
const SMALL_BYTES: usize = 4 * CHUNK_BYTES;
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

/// The reply to a client that has the file already.
pub(super) fn not_modified(request: &HeaderMap, tag: &str) -> Option<Response> {
    // A proxy that compresses puts `W/` before the tag.
    let known = request.get(header::IF_NONE_MATCH)?.to_str().ok()?;
    known.contains(tag).then(|| (StatusCode::NOT_MODIFIED, [(header::ETAG, tag)]).into_response())
}

/// Those of the large files that were asked for last, by tag.
pub(super) struct Lengths(Mutex<LruCache<String, u64>>);

impl Default for Lengths {
    fn default() -> Self {
        Self(Mutex::new(LruCache::new(REMEMBERED)))
    }
}

impl Lengths {
    /// `encode` must write the same bytes whenever `tag` is the same.
    pub async fn serve<E>(&self, request: &HeaderMap, tag: String, mut encode: E) -> Result<Response>
    where
        E: Fn(&mut dyn Write) -> Result<()> + Send + 'static,
    {
        let mut count = Count::default();
        let known = self.lock().get(&tag).copied();
        match known {
            Some(length) => count.length = length,
            None => (count, encode) = spawn_blocking(move || encode(&mut count).map(|()| (count, encode))).await??,
        }
        let Count { length, start } = count;
        let is_whole = start.len() as u64 == length;
        if !is_whole {
            self.lock().put(tag.clone(), length);
        }

        let asked = asked_range(request, &tag, length);
        let range = asked.clone().unwrap_or(0..length);
        if asked.as_ref().is_some_and(Range::is_empty) {
            let refusal = Failure::new(Code::RangeNotSatisfiable, format!("the file has {length} bytes")).at("Range");
            return Ok(([(header::CONTENT_RANGE, format!("bytes */{length}"))], refusal).into_response());
        }
        let body = match is_whole {
            true => Bytes::from(start).slice(range.start as usize..range.end as usize).into(),
            false => stream(encode, range.clone())?,
        };
        let status = if asked.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
        let part =
            asked.map(|part| [(header::CONTENT_RANGE, format!("bytes {}-{}/{length}", part.start, part.end - 1))]);
        let headers = [
            (header::CONTENT_LENGTH, (range.end - range.start).to_string()),
            (header::ACCEPT_RANGES, "bytes".into()),
            (header::ETAG, tag),
        ];
        Ok((status, part, headers, body).into_response())
    }

    fn lock(&self) -> MutexGuard<'_, LruCache<String, u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Empty if it lies outside the file. Several ranges, or one that is not understood, get the whole file.
fn asked_range(request: &HeaderMap, tag: &str, length: u64) -> Option<Range<u64>> {
    if request.get(header::IF_RANGE).is_some_and(|known| known != tag) {
        return None;
    }
    let asked = parse_range_header(request.get(header::RANGE)?.to_str().ok()?).ok()?;
    match asked.validate(length) {
        Ok(ranges) if ranges.len() == 1 => Some(*ranges[0].start()..ranges[0].end() + 1),
        Err(RangeUnsatisfiableError::Unsatisfiable) => Some(0..0),
        _ => None,
    }
}

/// Counts bytes, and keeps them while they are few.
#[derive(Default)]
struct Count {
    length: u64,
    start: Vec<u8>,
}

impl Write for Count {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length += bytes.len() as u64;
        if self.length <= SMALL_BYTES as u64 {
            self.start.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// If the encoding fails, the body falls short of its length, so no client takes a part for the whole.
fn stream(encode: impl Fn(&mut dyn Write) -> Result<()> + Send + 'static, range: Range<u64>) -> Result<Body> {
    let (sender, mut receiver) = mpsc::channel(2);
    // A slow client holds this for long, so it is no thread of the pool that solves and uploads use.
    let thread = std::thread::Builder::new().name("download".into());
    let thread = thread.spawn(move || encode(&mut Chunks { sender, range, position: 0 }));
    thread.map_err(|_| Failure::new(Code::Unavailable, "the server can start no more downloads; try again shortly"))?;
    Ok(Body::from_stream(stream::poll_fn(move |context| receiver.poll_recv(context))))
}

/// Hands the bytes within `range` to the response, at the pace of the client, and stops the encoding after them.
struct Chunks {
    sender: mpsc::Sender<Result<Bytes>>,
    range: Range<u64>,
    position: u64,
}

impl Write for Chunks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.position >= self.range.end || self.sender.is_closed() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        let is_wanted = self.position >= self.range.start;
        let left = if is_wanted { self.range.end } else { self.range.start } - self.position;
        let chunk = &bytes[..bytes.len().min(left.min(CHUNK_BYTES as u64) as usize)];
        if is_wanted {
            self.sender.blocking_send(Ok(Bytes::copy_from_slice(chunk))).map_err(|_| io::ErrorKind::BrokenPipe)?;
        }
        self.position += chunk.len() as u64;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

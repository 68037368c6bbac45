//! Sending a request until it is answered, and reading the reply.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use futures_util::{Stream, stream};
use reqwest::header::{self, HeaderValue};
use reqwest::{Client, Method, Response};
use serde_json::Value as Json;
use tokio::runtime::Runtime;

use crate::cli::terminal;
use crate::failure::{Code, Failure, Result};
use crate::http;

/// How long to go on trying, from the first failure.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
/// A connection this silent is taken for broken. Streams carry keep-alives, and a huge upload is read in less.
pub(super) const SILENCE: Duration = Duration::from_secs(120);
/// An upload may take this much longer for each byte: 10 kB a second.
const TIME_PER_BYTE: Duration = Duration::from_micros(100);
const PIECE_BYTES: usize = 256 << 10;
const PASSING_STATUSES: [u16; 5] = [408, 429, 502, 503, 504];

/// The body of a reply, read as it arrives.
pub(super) struct Body {
    reply: Response,
    unread: Bytes,
    runtime: Arc<Runtime>,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let next = self.runtime.block_on(async { tokio::time::timeout(SILENCE, self.reply.chunk()).await })?;
            match next.map_err(|error| io::Error::other(http::root_cause(error)))? {
                Some(chunk) => self.unread = chunk,
                None => return Ok(0),
            }
        }
        (&mut self.unread).reader().read(buffer)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Payload<'a> {
    None,
    Bytes(&'a [u8]),
    File(&'a File),
}

#[derive(Clone)]
pub(in crate::cli) struct Remote {
    pub(super) client: Client,
    pub(super) runtime: Arc<Runtime>,
    pub(super) url: String,
    pub(super) authorization: Option<HeaderValue>,
    pub(super) has_answered: Arc<AtomicBool>,
}

impl Remote {
    pub(super) fn send(
        &self,
        method: Method,
        path: &str,
        headers: &[(&str, &str)],
        payload: Payload,
    ) -> Result<Response> {
        let mut patience = Patience::default();
        loop {
            match self.try_once(&method, path, headers, payload)? {
                Ok(reply) => {
                    self.has_answered.store(true, Relaxed);
                    if reply.status().is_success() {
                        return Ok(reply);
                    } else if !PASSING_STATUSES.contains(&reply.status().as_u16()) {
                        return Err(self.refusal(reply));
                    }
                    let asked = reply.headers().get(header::RETRY_AFTER).and_then(|s| s.to_str().ok()?.parse().ok());
                    patience.wait(Duration::from_secs(asked.unwrap_or(0)), self.refusal(reply))?;
                }
                // An address that has never answered is more likely wrong than restarting.
                Err(Unanswered { cause, is_cut_off: false }) if !self.has_answered.load(Relaxed) => {
                    return Err(self.unreachable(cause));
                }
                Err(Unanswered { cause, .. }) => patience.wait(Duration::ZERO, self.unreachable(cause))?,
            }
        }
    }

    fn try_once(
        &self,
        method: &Method,
        path: &str,
        headers: &[(&str, &str)],
        payload: Payload,
    ) -> Result<Result<Response, Unanswered>> {
        let mut request = self.client.request(method.clone(), format!("{}{path}", self.url));
        request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        if let Some(key) = &self.authorization {
            request = request.header(header::AUTHORIZATION, key);
        }
        let (length, body) = match payload {
            Payload::None => (0, None),
            Payload::Bytes(bytes) => (bytes.len() as u64, Some(reqwest::Body::from(bytes.to_vec()))),
            Payload::File(mut file) => {
                file.rewind()?;
                (file.metadata()?.len(), Some(reqwest::Body::wrap_stream(pieces(file.try_clone()?))))
            }
        };
        if let Some(body) = body {
            request = request.header(header::CONTENT_LENGTH, length).body(body);
        }
        let limit = SILENCE + TIME_PER_BYTE.mul_f64(length as f64);
        let reply = self.runtime.block_on(async { tokio::time::timeout(limit, request.send()).await });
        Ok(match reply {
            Ok(reply) => {
                reply.map_err(|error| Unanswered { is_cut_off: !error.is_connect(), cause: http::root_cause(error) })
            }
            Err(_) => Err(Unanswered { is_cut_off: false, cause: "timed out".into() }),
        })
    }

    pub(super) fn body(&self, reply: Response) -> Body {
        Body { reply, unread: Bytes::new(), runtime: self.runtime.clone() }
    }

    pub(super) fn read(&self, reply: Response) -> Result<Json> {
        serde_json::from_reader(BufReader::new(self.body(reply)))
            .map_err(|cause| Failure::new(Code::Unavailable, format!("{} did not answer with JSON: {cause}", self.url)))
    }

    fn refusal(&self, reply: Response) -> Failure {
        let status = reply.status();
        let problem = self.read(reply).unwrap_or_default();
        let failure = serde_json::from_value(problem.clone()).unwrap_or_else(|_| match problem["detail"].as_str() {
            Some(detail) => Failure::internal(detail),
            None => Failure::new(Code::Unavailable, format!("{} answered {status}", self.url)),
        });
        if status == 401 { failure.at("--api-key") } else { failure }
    }

    pub(super) fn unreachable(&self, cause: impl Display) -> Failure {
        Failure::new(Code::Unavailable, format!("no answer from {}: {cause}", self.url))
    }
}

struct Unanswered {
    cause: String,
    /// Whether a connection was made and broke, and so the request may have been carried out.
    is_cut_off: bool,
}

/// In larger pieces than reqwest would read it in.
fn pieces(file: File) -> impl Stream<Item = io::Result<Vec<u8>>> {
    stream::try_unfold(file, async |file| {
        let mut piece = Vec::with_capacity(PIECE_BYTES);
        (&file).take(PIECE_BYTES as u64).read_to_end(&mut piece)?;
        Ok((!piece.is_empty()).then_some((piece, file)))
    })
}

/// Pauses that double.
#[derive(Default)]
pub(super) struct Patience {
    first_failure: Option<Instant>,
    tries: u32,
}

impl Patience {
    /// Pauses before another try, or returns `failure` if there is no time for one.
    pub(super) fn wait(&mut self, at_least: Duration, failure: Failure) -> Result<()> {
        let pause = at_least.max(Duration::from_millis(100 << self.tries.min(5)));
        if self.first_failure.get_or_insert_with(Instant::now).elapsed().saturating_add(pause) > PATIENCE {
            return Err(failure);
        }
        // One failure that passes at once is not worth a word.
        if self.tries == 1 {
            terminal::note(&format!("{failure}; trying again"));
        }
        self.tries += 1;
        std::thread::sleep(pause);
        Ok(())
    }
}

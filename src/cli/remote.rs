//! A server, from the outside. Every request is safe to repeat, and is repeated while the server is away or busy.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use futures_util::{Stream, stream};
use reqwest::header::{self, HeaderValue};
use reqwest::{Client, Method, Response, Url};
use serde::Serialize;
use serde_json::Value as Json;
use tokio::runtime::Runtime;
use uuid::Uuid;

use super::terminal;
use crate::array::Format;
use crate::failure::{Code, Failure, Result};
use crate::http;
use crate::job::EventKind;

/// How long to go on trying, from the first failure.
const PATIENCE: Duration = Duration::from_secs(60);
/// A connection this silent is taken for broken. Streams carry keep-alives, and a huge upload is read in less.
const SILENCE: Duration = Duration::from_secs(120);
/// An upload may take this much longer for each byte: 10 kB a second.
const TIME_PER_BYTE: Duration = Duration::from_micros(100);
const PIECE_BYTES: usize = 256 << 10;
const PASSING_STATUSES: [u16; 5] = [408, 429, 502, 503, 504];

#[derive(clap::Args)]
pub(super) struct Login {
    /// The server's address, such as https://pursuit.example.org
    #[arg(long, env = "PURSUIT_SERVER", value_name = "URL", global = true, hide_env_values = true)]
    server: Option<String>,
    /// The key, for a server that asks for one
    #[arg(long, env = "PURSUIT_API_KEY", value_name = "KEY", global = true, hide_env_values = true)]
    api_key: Option<String>,
}

impl Login {
    pub fn names_a_server(&self) -> bool {
        self.server.as_ref().is_some_and(|server| !server.is_empty())
    }

    pub fn connect(&self) -> Result<Remote> {
        let server = self.server.as_deref().filter(|_| self.names_a_server()).unwrap_or("127.0.0.1:8080");
        let url = format!("{}{}", if server.contains("://") { "" } else { "http://" }, server.trim_end_matches('/'));
        let uri = Url::parse(&url).ok().filter(|uri| matches!(uri.scheme(), "http" | "https"));
        let uri = uri.ok_or_else(|| Failure::invalid("--server", "must be an address like http://127.0.0.1:8080"))?;
        let key = self.api_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        let authorization = key.map(|key| HeaderValue::try_from(format!("Bearer {key}"))).transpose();
        let authorization = authorization.map_err(|_| Failure::invalid("--api-key", "holds a control character"))?;

        let mut client = http::client(uri.scheme() == "https").connect_timeout(Duration::from_secs(10));
        if matches!(uri.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            client = client.no_proxy();
        }
        #[cfg(target_os = "linux")]
        let client = client.tcp_user_timeout(SILENCE);
        let client = client.build().map_err(|error| Failure::internal(http::root_cause(error)))?;
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?.into();
        Ok(Remote { client, runtime, url, authorization, has_answered: Arc::default() })
    }
}

#[derive(Clone)]
pub(super) struct Remote {
    client: Client,
    runtime: Arc<Runtime>,
    url: String,
    authorization: Option<HeaderValue>,
    has_answered: Arc<AtomicBool>,
}

/// The body of a reply, read as it arrives.
struct Body {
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
enum Payload<'a> {
    None,
    Bytes(&'a [u8]),
    File(&'a File),
}

#[derive(Serialize)]
pub(super) struct Event {
    pub id: u64,
    pub event: EventKind,
    pub data: Json,
}

impl Remote {
    pub fn get(&self, path: &str) -> Result<Json> {
        self.read(self.send(Method::GET, path, &[], Payload::None)?)
    }

    /// `options` is a query string.
    pub fn upload(&self, file: &File, options: &str) -> Result<Json> {
        self.read(self.send(Method::POST, &format!("/v1/arrays?{options}"), &[], Payload::File(file))?)
    }

    pub fn submit(&self, request: &Json) -> Result<(Uuid, Json)> {
        let job = self.post_once("/v1/jobs", request)?;
        Ok((serde_json::from_value(job["id"].clone())?, job))
    }

    /// Under an idempotency key.
    pub fn post_once(&self, path: &str, request: &Json) -> Result<Json> {
        let (key, body) = (Uuid::new_v4().to_string(), serde_json::to_vec(request)?);
        let headers = [("Content-Type", "application/json"), ("Idempotency-Key", &key)];
        self.read(self.send(Method::POST, path, &headers, Payload::Bytes(&body))?)
    }

    /// Returns when the job has ended or gone, or after a while.
    pub fn wait(&self, job: &str) -> Result<()> {
        match self.send(Method::GET, &format!("/v1/jobs/{job}"), &[("Prefer", "wait=20")], Payload::None) {
            Err(failure) if failure.code != Code::NotFound => Err(failure),
            _ => Ok(()),
        }
    }

    pub fn cancel(&self, job: Uuid) -> Result<Json> {
        self.read(self.send(Method::POST, &format!("/v1/jobs/{job}/cancel"), &[], Payload::Bytes(&[]))?)
    }

    /// `filter` is a query string.
    pub fn cancel_all(&self, filter: &str) -> Result<Json> {
        self.read(self.send(Method::POST, &format!("/v1/jobs/cancel?{filter}"), &[], Payload::Bytes(&[]))?)
    }

    pub fn delete(&self, job: Uuid) -> Result<()> {
        self.send(Method::DELETE, &format!("/v1/jobs/{job}"), &[], Payload::None).map(drop)
    }

    pub fn delete_all(&self, filter: &str) -> Result<Json> {
        self.read(self.send(Method::DELETE, &format!("/v1/jobs?{filter}"), &[], Payload::None)?)
    }

    pub fn download(&self, job: Uuid, output: &str, format: Format) -> Result<impl Read + use<>> {
        let path = format!("/v1/jobs/{job}/outputs/{output}?format={}", format.extension());
        Ok(self.body(self.send(Method::GET, &path, &[], Payload::None)?))
    }

    /// Shows each event at `path` once, however often the stream breaks, and returns the data of `done`.
    pub fn follow(&self, path: &str, mut show: impl FnMut(&Event) -> Result<()>) -> Result<Json> {
        let (mut last, mut patience) = (0, Patience::default());
        loop {
            let reply = self.send(Method::GET, path, &[("Last-Event-ID", &last.to_string())], Payload::None)?;
            let opened = Instant::now();
            for event in events(BufReader::new(self.body(reply))) {
                show(&event)?;
                if event.event == EventKind::Done {
                    return Ok(event.data);
                }
                (last, patience) = (event.id, Patience::default());
            }
            // One that lasted was sound, even if it had nothing to say.
            if opened.elapsed() > PATIENCE / 4 {
                patience = Patience::default();
            }
            patience.wait(Duration::ZERO, self.unreachable("the stream of events broke off"))?;
        }
    }

    fn send(&self, method: Method, path: &str, headers: &[(&str, &str)], payload: Payload) -> Result<Response> {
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

    fn body(&self, reply: Response) -> Body {
        Body { reply, unread: Bytes::new(), runtime: self.runtime.clone() }
    }

    fn read(&self, reply: Response) -> Result<Json> {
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

    fn unreachable(&self, cause: impl Display) -> Failure {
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

/// The whole events of a stream, until it ends or breaks. Those of an unknown kind are passed over.
fn events(stream: impl BufRead) -> impl Iterator<Item = Event> {
    let (mut id, mut event, mut data) = (None, None, None);
    stream.lines().map_while(Result::ok).filter_map(move |line| {
        match line.split_once(':').map(|(name, value)| (name, value.trim())) {
            Some(("id", value)) => id = value.parse().ok(),
            Some(("event", value)) => event = serde_json::from_value(value.into()).ok(),
            Some(("data", value)) => data = serde_json::from_str(value).ok(),
            None if line.is_empty() => return Some(Event { data: data.take()?, id: id?, event: event? }),
            _ => {}
        }
        None
    })
}

/// Pauses that double.
#[derive(Default)]
struct Patience {
    first_failure: Option<Instant>,
    tries: u32,
}

impl Patience {
    /// Pauses before another try, or returns `failure` if there is no time for one.
    fn wait(&mut self, at_least: Duration, failure: Failure) -> Result<()> {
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

#[cfg(test)]
mod tests {
    use super::events;

    #[test]
    fn a_stream_cut_anywhere_gives_only_whole_events() {
        let (first, rest) = ("id: 1\nevent: state\ndata: 12\n\n", ":\n\nid: 2\nevent: iteration\ndata: 34\n\n");
        let stream = format!("{first}{rest}");
        for cut in 0..=stream.len() {
            let seen = Vec::from_iter(events(&stream.as_bytes()[..cut]).map(|event| (event.id, event.data)));
            let whole = usize::from(cut >= first.len()) + usize::from(cut == stream.len());
            assert_eq!(seen, [(1, 12.into()), (2, 34.into())][..whole]);
        }
    }
}

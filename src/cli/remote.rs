//! A server, from the outside. Every request is safe to repeat, and is repeated while the server is away or busy.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::Value as Json;
use ureq::http::{HeaderValue, Method, Request, Response, Uri, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use uuid::Uuid;

use super::terminal;
use crate::array::Format;
use crate::failure::{Code, Failure, Result};
use crate::job::EventKind;

/// How long to go on trying, from the first failure.
const PATIENCE: Duration = Duration::from_secs(60);
/// A connection this silent is taken for broken. Streams carry keep-alives, and a huge upload is read in less.
const SILENCE: Duration = Duration::from_secs(120);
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
        let uri = url.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let uri = uri.ok_or_else(|| Failure::invalid("--server", "must be an address like http://127.0.0.1:8080"))?;
        let key = self.api_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        let authorization = key.map(|key| HeaderValue::try_from(format!("Bearer {key}"))).transpose();
        let authorization = authorization.map_err(|_| Failure::invalid("--api-key", "holds a control character"))?;

        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but aws-lc is a large build")]
        let ciphers = Arc::new(rustls::crypto::ring::default_provider());
        let tls =
            TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).unversioned_rustls_crypto_provider(ciphers);
        let mut config = Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(Duration::from_secs(10)))
            .timeout_per_read(Some(SILENCE))
            .timeout_per_write(Some(SILENCE));
        if matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            config = config.proxy(None);
        }
        Ok(Remote { agent: config.build().new_agent(), url, authorization, has_answered: Arc::default() })
    }
}

#[derive(Clone)]
pub(super) struct Remote {
    agent: Agent,
    url: String,
    authorization: Option<HeaderValue>,
    has_answered: Arc<AtomicBool>,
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
        // A refusal then comes before the file is sent, and not as a broken pipe.
        let headers = [("Expect", "100-continue")];
        self.read(self.send(Method::POST, &format!("/v1/arrays?{options}"), &headers, Payload::File(file))?)
    }

    pub fn submit(&self, request: &Json) -> Result<(Uuid, Json)> {
        let (key, body) = (Uuid::new_v4().to_string(), serde_json::to_vec(request)?);
        let headers = [("Content-Type", "application/json"), ("Idempotency-Key", &key)];
        let job = self.read(self.send(Method::POST, "/v1/jobs", &headers, Payload::Bytes(&body))?)?;
        Ok((serde_json::from_value(job["id"].clone())?, job))
    }

    pub fn cancel(&self, job: Uuid) -> Result<Json> {
        self.read(self.send(Method::POST, &format!("/v1/jobs/{job}/cancel"), &[], Payload::Bytes(&[]))?)
    }

    pub fn delete(&self, job: Uuid) -> Result<()> {
        self.send(Method::DELETE, &format!("/v1/jobs/{job}"), &[], Payload::None).map(drop)
    }

    pub fn download(&self, job: Uuid, output: &str, format: Format) -> Result<impl Read + use<>> {
        let path = format!("/v1/jobs/{job}/outputs/{output}?format={}", format.extension());
        Ok(self.send(Method::GET, &path, &[], Payload::None)?.into_body().into_reader())
    }

    /// Shows each event once, however often the stream breaks, and returns the ended job.
    pub fn follow(&self, job: Uuid, mut show: impl FnMut(&Event) -> Result<()>) -> Result<Json> {
        let (path, mut last, mut patience) = (format!("/v1/jobs/{job}/events"), 0, Patience::default());
        loop {
            let reply = self.send(Method::GET, &path, &[("Last-Event-ID", &last.to_string())], Payload::None)?;
            for event in events(BufReader::new(reply.into_body().into_reader())) {
                show(&event)?;
                if event.event == EventKind::Done {
                    return Ok(event.data);
                }
                (last, patience) = (event.id, Patience::default());
            }
            patience.wait(Duration::ZERO, self.unreachable("the stream of events broke off"))?;
        }
    }

    fn send(&self, method: Method, path: &str, headers: &[(&str, &str)], payload: Payload) -> Result<Response<Body>> {
        let mut patience = Patience::default();
        loop {
            match self.try_once(&method, path, headers, payload) {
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
                Err(cause) if !self.has_answered.load(Relaxed) && !is_cut_off(&cause) => {
                    return Err(self.unreachable(cause));
                }
                Err(cause) => patience.wait(Duration::ZERO, self.unreachable(cause))?,
            }
        }
    }

    fn try_once(
        &self,
        method: &Method,
        path: &str,
        headers: &[(&str, &str)],
        payload: Payload,
    ) -> Result<Response<Body>, ureq::Error> {
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        if let Some(key) = &self.authorization {
            request = request.header(header::AUTHORIZATION, key);
        }
        match payload {
            Payload::None => self.agent.run(request.body(())?),
            Payload::Bytes(bytes) => self.agent.run(request.body(bytes)?),
            Payload::File(mut file) => {
                file.rewind()?;
                self.agent.run(request.body(file)?)
            }
        }
    }

    fn read(&self, reply: Response<Body>) -> Result<Json> {
        serde_json::from_reader(BufReader::new(reply.into_body().into_reader()))
            .map_err(|cause| Failure::new(Code::Unavailable, format!("{} did not answer with JSON: {cause}", self.url)))
    }

    fn refusal(&self, reply: Response<Body>) -> Failure {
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

/// Whether a connection was made, and so the request may have been carried out.
fn is_cut_off(cause: &ureq::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    let ureq::Error::Io(error) = cause else { return false };
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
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

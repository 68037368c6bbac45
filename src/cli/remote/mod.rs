//! A server, from the outside. Every request is safe to repeat, and is repeated while the server is away or busy.

mod events;
mod transport;

use std::fs::File;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use reqwest::header::HeaderValue;
use reqwest::{Client, Method, Url};
use serde_json::Value as Json;
use tokio::runtime::Runtime;
use uuid::Uuid;

pub(super) use events::Event;
use transport::Payload;

use crate::array::Format;
use crate::failure::{Code, Failure, Result};
use crate::http;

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
        let client = client.tcp_user_timeout(transport::SILENCE);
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
        self.stream(&format!("/v1/jobs/{job}/outputs/{output}?format={}", format.extension()))
    }

    pub fn stream(&self, path: &str) -> Result<impl Read + use<>> {
        Ok(self.body(self.send(Method::GET, path, &[], Payload::None)?))
    }
}

//! A server, from the outside. Every request is safe to repeat, and is repeated while the server is away or busy.

mod events;
mod login;
mod transport;

use std::fs::File;
use std::io::Read;

use reqwest::Method;
use serde_json::Value as Json;
use uuid::Uuid;

pub(super) use events::Event;
pub(super) use login::Login;
use transport::Payload;
pub(super) use transport::Remote;

use crate::array::Format;
use crate::failure::{Code, Result};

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

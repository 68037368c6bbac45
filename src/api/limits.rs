//! Bounds on what a client may send and hold open.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;
use crate::units::{parse_bytes, parse_duration};

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The most that the files of one request may hold, as sent and as read
    #[arg(long, env = "PURSUIT_MAX_UPLOAD_BYTES", value_name = "SIZE", value_parser = parse_bytes,
          default_value = "8GiB")]
    pub max_upload_bytes: u64,
    /// The largest job or batch, as JSON with its inline arrays
    #[arg(long, env = "PURSUIT_MAX_JSON_BYTES", value_name = "SIZE", value_parser = parse_bytes,
          default_value = "64MiB")]
    pub max_json_bytes: u64,
    /// How deep the JSON of a job may be nested
    #[arg(long, env = "PURSUIT_MAX_JSON_DEPTH", value_name = "LEVELS", default_value_t = 64,
          value_parser = clap::value_parser!(u32).range(1..=120))]
    pub max_json_depth: u32,
    /// The most jobs in one batch
    #[arg(long, env = "PURSUIT_MAX_BATCH_JOBS", value_name = "COUNT", default_value_t = 1000,
          value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub max_batch_jobs: u32,
    /// The most event streams and downloads that one owner may have open
    #[arg(long, env = "PURSUIT_MAX_STREAMS", value_name = "COUNT", default_value_t = 4096)]
    pub max_streams: u32,
    /// How long a client may be silent in a request or between two, or leave a reply unread
    #[arg(long, env = "PURSUIT_CLIENT_TIMEOUT", value_name = "TIME", value_parser = parse_duration,
          default_value = "2m")]
    pub client_timeout: Duration,
}

/// Counts each owner's open streams, so that none can use up the others'.
pub(super) struct Streams {
    limit: usize,
    by_owner: Mutex<HashMap<Owner, Arc<Semaphore>>>,
}

impl Streams {
    pub fn new(limits: &Limits) -> Self {
        Self { limit: limits.max_streams as usize, by_owner: Mutex::default() }
    }

    /// The stream counts as open until the permit is dropped.
    pub fn open(&self, owner: &Owner) -> Result<OwnedSemaphorePermit> {
        let permits = self.lock().entry(owner.clone()).or_insert_with(|| Semaphore::new(self.limit).into()).clone();
        permits.try_acquire_owned().map_err(|_| {
            let detail = format!("you have {} streams and downloads open, which is the limit; close one", self.limit);
            Failure::new(Code::TooManyStreams, detail)
        })
    }

    pub fn count(&self) -> usize {
        self.lock().values().map(|permits| self.limit - permits.available_permits()).sum()
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Owner, Arc<Semaphore>>> {
        self.by_owner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

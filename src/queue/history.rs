//! A job's events, as they are stored.
//!
//! Ids are consecutive. The first event (queued) and the last (`done`) follow from the job's own row, and the rest are
//! stored in batches.

use std::sync::Arc;

use uuid::Uuid;

use crate::db::{Topic, Transaction, sql};
use crate::failure::Result;
use crate::job::{Event, State};

pub(super) const FIRST_EVENT: i64 = 1;

/// Consecutive events, with their ids.
pub(crate) type Events = Arc<[(i64, Event)]>;

/// Events for which the caller has just raised the job's `last_event` to `last_id`.
pub(super) struct Entry {
    pub job: Uuid,
    pub last_id: i64,
    pub batch: String,
}

impl Entry {
    pub fn new(job: Uuid, last_id: i64, events: &[Event]) -> Result<Self> {
        Ok(Self { job, last_id, batch: serde_json::to_string(events)? })
    }
}

pub(super) async fn append(tx: &mut Transaction, entries: Vec<Entry>) -> Result<()> {
    entries.iter().for_each(|entry| tx.notify(Topic::Events(entry.job)));
    let rows = entries.into_iter().map(|entry| [entry.job.into(), entry.last_id.into(), entry.batch.into()]).collect();
    tx.run_rows(sql("INSERT INTO events (job_id, last_id, batch) VALUES"), rows, "").await.map(drop)
}

/// How far a job's history has got.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub state: State,
    pub last_event: i64,
}

//! Cancelling and deleting jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use uuid::Uuid;

use super::end::end_queued;
use super::handle::Queue;
use super::list::Filter;
use super::rows::{by_id, not_ended, read_state};
use super::{transition, webhooks};
use crate::db::{Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::State;
use crate::owner::Owner;
use crate::store::{self, Removed};

/// The most jobs that one transaction deletes, and cancels, so that other writes wait little.
const DELETING: usize = 128;
const CANCELLING: u64 = 1024;

impl Queue {
    /// Ends a queued job, asks a running one to stop, and leaves an ended one as it is.
    pub async fn cancel(&self, owner: &Owner, id: Uuid) -> Result<()> {
        self.db.write_promptly(Cancel { owner: owner.clone(), jobs: vec![id] }).await.map(drop)
    }

    /// As [`Self::cancel`] for every job that matches, and counts those that had not ended. The newest go first, so a job
    /// is cancelled before the end of its parent can fail it.
    pub async fn cancel_all(&self, owner: &Owner, mut filter: Filter) -> Result<usize> {
        filter.states.retain(|state| !state.has_ended());
        let mut total = 0;
        loop {
            let jobs = self.next_ids(owner, &mut filter, CANCELLING).await?;
            if jobs.is_empty() {
                return Ok(total);
            }
            total += self.db.write_promptly(Cancel { owner: owner.clone(), jobs }).await?;
        }
    }

    /// Removes an ended job, with its history and the arrays that only it held.
    pub async fn delete(&self, owner: &Owner, id: Uuid) -> Result<()> {
        match self.position(owner, id).await?.state {
            state if state.has_ended() => self.remove(Which::These(vec![id])).await.map(drop),
            state => Err(not_ended(state, "cancel it first")),
        }
    }

    /// Deletes every ended job that matches, and counts them.
    pub async fn delete_all(&self, owner: &Owner, mut filter: Filter) -> Result<usize> {
        filter.states.retain(|state| state.has_ended());
        let mut total = 0;
        loop {
            let jobs = self.next_ids(owner, &mut filter, DELETING as u64).await?;
            if jobs.is_empty() {
                return Ok(total);
            }
            total += self.remove(Which::These(jobs)).await?;
        }
    }

    /// Deletes every job that ended more than `age` ago, and counts them.
    pub async fn expire(&self, age: Duration) -> Result<usize> {
        let mut total = 0;
        loop {
            let count = self.remove(Which::OlderThan(age)).await?;
            total += count;
            if count < DELETING {
                return Ok(total);
            }
        }
    }

    async fn remove(&self, which: Which) -> Result<usize> {
        let count = Arc::<AtomicUsize>::default();
        self.store.remove_by(Delete { which, count: count.clone() }).await?;
        Ok(count.load(Relaxed))
    }
}

struct Cancel {
    owner: Owner,
    jobs: Vec<Uuid>,
}

impl Write for Cancel {
    type Output = usize;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<usize> {
        let ask =
            sql("UPDATE jobs SET cancel_requested = 1 WHERE owner = $1 AND finished_at IS NULL AND id IN (VALUES");
        let rows = tx.run_rows(ask.bind(self.owner.name()), by_id(self.jobs.clone()), ") RETURNING id, state").await?;
        let mut queued = Vec::new();
        for row in &rows {
            match read_state(row)? {
                State::Running => tx.notify(Topic::Cancel(row.uuid("id")?)),
                _ => queued.push((row.uuid("id")?, None)),
            }
        }
        let changes = end_queued(tx, queued).await?;
        transition::record(tx, changes).await.map(|()| rows.len())
    }
}

enum Which {
    /// They must have ended.
    These(Vec<Uuid>),
    OlderThan(Duration),
}

struct Delete {
    which: Which,
    /// Set to the number of jobs deleted.
    count: Arc<AtomicUsize>,
}

impl Write for Delete {
    type Output = Vec<Removed>;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let ids = by_id(match &self.which {
            Which::These(jobs) => jobs.clone(),
            Which::OlderThan(age) => ended_before(tx, *age).await?,
        });
        // The jobs go first, so that a node that is giving their outputs to another job is waited for.
        let lock = sql("SELECT id FROM jobs WHERE id IN (VALUES");
        let count = tx.run_rows(lock, ids.clone(), if tx.is_shared() { ") FOR UPDATE" } else { ")" }).await?.len();
        self.count.store(count, Relaxed);
        let release = sql("DELETE FROM job_arrays WHERE job_id IN (VALUES");
        let held = tx.run_rows(release, ids.clone(), ") RETURNING array_id").await?;
        tx.run_rows(sql("DELETE FROM jobs WHERE id IN (VALUES"), ids.clone(), ")").await?;
        webhooks::drop_idle(tx, ids).await?;
        store::remove_unused(tx, held.iter().map(|row| row.get("array_id")).collect::<Result<_>>()?).await
    }
}

async fn ended_before(tx: &mut Transaction, age: Duration) -> Result<Vec<Uuid>> {
    // An id starts with its time of arrival, which bounds the search with no index on `finished_at`.
    let cutoff = tx.now().before(age);
    let newest = uuid::Builder::from_unix_timestamp_millis(cutoff.0.unsigned_abs(), &[0; 10]).into_uuid();
    let query = sql("SELECT id FROM jobs WHERE id < $1 AND finished_at < $2 ORDER BY id LIMIT $3");
    let rows = tx.run(query.then(tx.skipping_locked()).bind(newest).bind(cutoff).bind(DELETING as u64)).await?;
    rows.iter().map(|row| row.uuid("id")).collect()
}

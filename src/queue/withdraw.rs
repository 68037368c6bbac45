//! Cancelling and deleting jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use uuid::Uuid;

use super::history::{self, Entry};
use super::{Queue, not_ended, not_found, read_state};
use crate::db::{Arg, Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::{Event, State};
use crate::owner::Owner;
use crate::store::{self, Removed};

/// The most jobs that expire in one transaction, so that other writes wait little.
const EXPIRING: usize = 128;

impl Queue {
    /// Ends a queued job, asks a running one to stop, and leaves an ended one as it is.
    pub async fn cancel(&self, owner: &Owner, id: Uuid) -> Result<()> {
        self.db.write_promptly(Cancel { owner: owner.clone(), id }).await
    }

    /// Removes an ended job, with its history and the arrays that only it held.
    pub async fn delete(&self, owner: &Owner, id: Uuid) -> Result<()> {
        self.store.remove_by(Delete { owner: owner.clone(), id }).await
    }

    /// Deletes every job that ended more than `age` ago, and counts them.
    pub async fn expire(&self, age: Duration) -> Result<usize> {
        let mut total = 0;
        loop {
            let found = Arc::<AtomicUsize>::default();
            self.store.remove_by(Expire { age, found: found.clone() }).await?;
            total += found.load(Relaxed);
            if found.load(Relaxed) < EXPIRING {
                return Ok(total);
            }
        }
    }
}

struct Cancel {
    owner: Owner,
    id: Uuid,
}

impl Write for Cancel {
    type Output = ();
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        let ask = sql("UPDATE jobs SET cancel_requested = 1 WHERE id = $1 AND owner = $2 AND finished_at IS NULL
                       RETURNING state");
        let Some(row) = tx.run_one(ask.bind(self.id).bind(self.owner.name())).await? else { return Ok(()) };
        if read_state(&row)? == State::Running {
            tx.notify(Topic::Cancel(self.id));
            return Ok(());
        }
        end_queued(tx, self.id).await
    }
}

/// Ends a queued job as cancelled.
pub(super) async fn end_queued(tx: &mut Transaction, job: Uuid) -> Result<()> {
    let end = sql("UPDATE jobs SET state = 'cancelled', finished_at = $1, last_event = last_event + 1
                   WHERE id = $2 RETURNING attempts, last_event");
    let row = tx.run_one(end.bind(tx.now()).bind(job)).await?.ok_or_else(|| not_found(job))?;
    tx.notify(Topic::Ended(job));
    let event = Event::state(State::Cancelled, row.get("attempts")?)?;
    history::append(tx, vec![Entry::new(job, row.get("last_event")?, &[event])?]).await
}

struct Delete {
    owner: Owner,
    id: Uuid,
}

impl Write for Delete {
    type Output = Vec<Removed>;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let query = sql("SELECT state FROM jobs WHERE id = $1 AND owner = $2").bind(self.id).bind(self.owner.name());
        let state = read_state(&tx.run_one(query).await?.ok_or_else(|| not_found(self.id))?)?;
        if !state.has_ended() {
            return Err(not_ended(state, "cancel it first"));
        }
        remove(tx, &[self.id]).await
    }
}

struct Expire {
    age: Duration,
    /// Set to the number of jobs deleted.
    found: Arc<AtomicUsize>,
}

impl Write for Expire {
    type Output = Vec<Removed>;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        // An id starts with its time of arrival, which bounds the search with no index on `finished_at`.
        let cutoff = tx.now().before(self.age);
        let newest = uuid::Builder::from_unix_timestamp_millis(cutoff.0.unsigned_abs(), &[0; 10]).into_uuid();
        let query = sql("SELECT id FROM jobs WHERE id < $1 AND finished_at < $2 ORDER BY id LIMIT $3");
        let rows = tx.run(query.then(tx.skipping_locked()).bind(newest).bind(cutoff).bind(EXPIRING as u64)).await?;
        let jobs = rows.iter().map(|row| row.uuid("id")).collect::<Result<Vec<_>>>()?;
        self.found.store(jobs.len(), Relaxed);
        remove(tx, &jobs).await
    }
}

async fn remove(tx: &mut Transaction, jobs: &[Uuid]) -> Result<Vec<Removed>> {
    let ids: Vec<[Arg; 1]> = jobs.iter().map(|&job| [job.into()]).collect();
    let release = sql("DELETE FROM job_arrays WHERE job_id IN (VALUES");
    let held = tx.run_rows(release, ids.clone(), ") RETURNING array_id").await?;
    tx.run_rows(sql("DELETE FROM jobs WHERE id IN (VALUES"), ids, ")").await?;
    store::remove_unused(tx, held.iter().map(|row| row.get("array_id")).collect::<Result<_>>()?).await
}

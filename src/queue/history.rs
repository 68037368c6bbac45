//! A job's events: appending them, replaying them and following them.
//!
//! Ids are consecutive. The first event (queued) and the last (`done`) follow from the job's own row, and the rest are
//! stored in batches.

use uuid::Uuid;

use super::{Queue, not_found, read_state};
use crate::db::{Subscription, Topic, Transaction, sql};
use crate::failure::Result;
use crate::job::{Event, EventKind, State};
use crate::owner::Owner;

pub(super) const FIRST_EVENT: i64 = 1;
/// The most batches read at once.
const PAGE: i64 = 64;

/// Stores `events`, for which the caller has just raised the job's `last_event` to `last_id`.
pub(super) async fn append(tx: &mut Transaction, job: Uuid, last_id: i64, events: &[Event]) -> Result<()> {
    if !events.is_empty() {
        let insert = sql("INSERT INTO events (job_id, last_id, batch) VALUES ($1, $2, $3)");
        tx.run(insert.bind(job).bind(last_id).bind(serde_json::to_string(events)?)).await?;
        tx.notify(Topic::Events(job));
    }
    Ok(())
}

/// How far a job's history has got.
pub(super) struct Position {
    pub state: State,
    last_event: i64,
}

impl Queue {
    pub(super) async fn position(&self, owner: &Owner, id: Uuid) -> Result<Position> {
        let query = sql("SELECT state, last_event FROM jobs WHERE id = $1 AND owner = $2").bind(id).bind(owner.name());
        let row = self.db.read_one(query).await?.ok_or_else(|| not_found(id))?;
        Ok(Position { state: read_state(&row)?, last_event: row.get("last_event")? })
    }

    /// Reads the job's events from just after the id `after`. Use 0 for all.
    pub async fn follow(&self, owner: &Owner, job: Uuid, after: u64) -> Result<Follower> {
        let after = after.try_into().unwrap_or(i64::MAX);
        let changes = self.db.subscribe(Topic::Events(job));
        let position = self.position(owner, job).await?;
        Ok(Follower { queue: self.clone(), owner: owner.clone(), job, after, position, changes })
    }
}

/// A reader's place in a history. It holds no connection, so a slow reader costs nothing.
pub(crate) struct Follower {
    queue: Queue,
    owner: Owner,
    job: Uuid,
    after: i64,
    position: Position,
    changes: Subscription,
}

impl Follower {
    /// Whether `done` has been read.
    pub fn is_done(&self) -> bool {
        self.position.state.has_ended() && self.after > self.position.last_event
    }

    /// The next events with their ids, waiting for some if need be. `None` after `done`.
    pub async fn next(&mut self) -> Result<Option<Vec<(i64, Event)>>> {
        while !self.is_done() {
            if let Some(events) = self.replay().await? {
                return Ok(Some(events));
            }
            if self.position.state.has_ended() {
                let done = Event::new(EventKind::Done, &self.queue.get(&self.owner, self.job).await?)?;
                self.after = self.position.last_event + 1;
                return Ok(Some(vec![(self.after, done)]));
            }
            self.changes.changed().await;
            self.position = self.queue.position(&self.owner, self.job).await?;
        }
        Ok(None)
    }

    /// The next of the events that are known to be stored, which `done` never is. `None` once they are all read.
    pub async fn replay(&mut self) -> Result<Option<Vec<(i64, Event)>>> {
        if self.after >= self.position.last_event {
            return Ok(None);
        }
        let mut events = vec![(FIRST_EVENT, Event::state(State::Queued, 0)?)];
        let query = sql("SELECT last_id, batch FROM events WHERE job_id = $1 AND last_id > $2 AND last_id <= $3
                         ORDER BY last_id LIMIT $4");
        let query = query.bind(self.job).bind(self.after).bind(self.position.last_event).bind(PAGE);
        for row in self.queue.db.read(query).await? {
            let batch: Vec<Event> = row.json("batch")?;
            events.extend((row.get::<i64>("last_id")? + 1 - batch.len() as i64..).zip(batch));
        }
        events.retain(|(id, _)| *id > self.after);
        // Events vanish only with their job.
        self.after = events.last().ok_or_else(|| not_found(self.job))?.0;
        Ok(Some(events))
    }
}

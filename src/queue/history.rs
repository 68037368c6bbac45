//! A job's events: appending them, replaying them and following them.
//!
//! Ids are consecutive. The first event (queued) and the last (`done`) follow from the job's own row, and the rest are
//! stored in batches.

use std::sync::Arc;

use tokio::sync::watch;
use uuid::Uuid;

use super::feed::Tail;
use super::{Queue, not_found, read_state};
use crate::db::{Topic, Transaction, sql};
use crate::failure::Result;
use crate::job::{Event, EventKind, State};
use crate::owner::Owner;

pub(super) const FIRST_EVENT: i64 = 1;
/// The most batches read at once.
const PAGE: i64 = 64;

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

impl Queue {
    pub(super) async fn position(&self, owner: &Owner, id: Uuid) -> Result<Position> {
        let query = sql("SELECT state, last_event FROM jobs WHERE id = $1 AND owner = $2").bind(id).bind(owner.name());
        let row = self.db.read_one(query).await?.ok_or_else(|| not_found(id))?;
        Ok(Position { state: read_state(&row)?, last_event: row.get("last_event")? })
    }

    /// A page of the events after the id `after`, and no further than `position`.
    pub(super) async fn events(&self, job: Uuid, after: i64, position: Position) -> Result<Events> {
        if after >= position.last_event {
            return Ok(Events::default());
        }
        let mut events = vec![(FIRST_EVENT, Event::state(State::Queued, 0)?)];
        let query = sql("SELECT last_id, batch FROM events WHERE job_id = $1 AND last_id > $2 AND last_id <= $3
                         ORDER BY last_id LIMIT $4");
        for row in self.db.read(query.bind(job).bind(after).bind(position.last_event).bind(PAGE)).await? {
            let batch: Vec<Event> = row.json("batch")?;
            events.extend((row.get::<i64>("last_id")? + 1 - batch.len() as i64..).zip(batch));
        }
        events.retain(|(id, _)| *id > after);
        // Events vanish only with their job.
        if events.is_empty() { Err(not_found(job)) } else { Ok(events.into()) }
    }

    /// Reads the job's events from just after the id `after`. Use 0 for all.
    pub async fn follow(&self, owner: &Owner, job: Uuid, after: u64) -> Result<Follower> {
        let after = after.try_into().unwrap_or(i64::MAX);
        let position = self.position(owner, job).await?;
        Ok(Follower { queue: self.clone(), owner: owner.clone(), job, after, position, feed: None })
    }
}

/// A reader's place in a history. It holds no connection, so a slow reader costs nothing.
pub(crate) struct Follower {
    queue: Queue,
    owner: Owner,
    job: Uuid,
    after: i64,
    position: Position,
    /// Joined once the reader has caught up.
    feed: Option<watch::Receiver<Tail>>,
}

impl Follower {
    /// Whether `done` has been read.
    pub fn is_done(&self) -> bool {
        self.position.state.has_ended() && self.after > self.position.last_event
    }

    /// The next events, waiting for some if need be. `None` after `done`. Dropping the future loses none.
    pub async fn next(&mut self) -> Result<Option<Events>> {
        while !self.is_done() {
            if let Some(events) = self.replay().await? {
                return Ok(Some(events));
            }
            if self.position.state.has_ended() {
                let done = Event::new(EventKind::Done, &self.queue.get(&self.owner, self.job).await?)?;
                self.after = self.position.last_event + 1;
                return Ok(Some([(self.after, done)].into()));
            }
            let feed = self.feed.get_or_insert_with(|| self.queue.feed(&self.owner, self.job, self.position));
            let known = self.position.last_event;
            let news = feed.wait_for(|tail| tail.position.last_event > known).await.ok().map(|tail| tail.position);
            self.position = match news {
                Some(position) => position,
                None => {
                    self.feed = None;
                    self.queue.position(&self.owner, self.job).await?
                }
            };
        }
        Ok(None)
    }

    /// The next of the events that are known to be stored, which `done` never is. `None` once they are all read.
    pub async fn replay(&mut self) -> Result<Option<Events>> {
        if self.after >= self.position.last_event {
            return Ok(None);
        }
        let shared = self.feed.as_ref().and_then(|feed| feed.borrow().continuing(self.after));
        let events = match shared {
            Some(events) => events,
            None => self.queue.events(self.job, self.after, self.position).await?,
        };
        self.after = events.last().map_or(self.after, |(id, _)| *id);
        Ok(Some(events))
    }
}

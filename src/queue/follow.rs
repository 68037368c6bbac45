//! Reading a job's events: replaying those that are stored, and following new ones.

use tokio::sync::watch;
use uuid::Uuid;

use super::feed::Tail;
use super::handle::Queue;
use super::history::{Events, FIRST_EVENT, Position};
use super::rows::not_found;
use crate::db::{Topic, sql};
use crate::failure::Result;
use crate::job::{Event, EventKind, State};
use crate::owner::Owner;

/// The most batches read at once.
const PAGE: i64 = 64;

impl Queue {
    /// A page of the events after the id `after`, and no further than `position`.
    async fn events(&self, job: Uuid, after: i64, position: Position) -> Result<Events> {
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

    /// Joins the job's feed, or starts one at `position`. A feed that closes leaves its followers to look for themselves.
    fn feed(&self, owner: &Owner, job: Uuid, position: Position) -> watch::Receiver<Tail> {
        let mut feeds = self.feeds.lock();
        if let Some(feed) = feeds.get(&job) {
            return feed.subscribe();
        }
        let (feed, receiver) = watch::channel(Tail { position, events: Events::default() });
        feeds.insert(job, feed.clone());
        let (queue, owner) = (self.clone(), owner.clone());
        tokio::spawn(async move {
            if let Err(failure) = queue.fill(&owner, job, position, &feed).await {
                tracing::debug!(%job, %failure, "a feed closed");
            }
            queue.feeds.lock().remove(&job);
        });
        receiver
    }

    /// Returns when the job has ended, or nobody follows it.
    async fn fill(&self, owner: &Owner, job: Uuid, mut known: Position, feed: &watch::Sender<Tail>) -> Result<()> {
        let mut changes = self.db.subscribe(Topic::Events(job));
        loop {
            let position = self.position(owner, job).await?;
            if position.last_event > known.last_event {
                feed.send_replace(Tail { position, events: self.events(job, known.last_event, position).await? });
                known = position;
            }
            tokio::select! {
                () = std::future::ready(()), if position.state.has_ended() => return Ok(()),
                () = feed.closed() => return Ok(()),
                () = changes.changed() => {}
            }
        }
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

//! The newest events of a job, read once for all who follow it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;
use uuid::Uuid;

use super::Queue;
use super::history::{Events, Position};
use crate::db::Topic;
use crate::failure::Result;
use crate::owner::Owner;

/// What was read last.
pub(super) struct Tail {
    pub position: Position,
    events: Events,
}

impl Tail {
    /// The events, if they are just those that come next after the id `after`.
    pub fn continuing(&self, after: i64) -> Option<Events> {
        self.events.first().filter(|(id, _)| id - 1 == after).map(|_| self.events.clone())
    }
}

/// A channel for each job that someone is waiting on.
#[derive(Clone, Default)]
pub(super) struct Feeds(Arc<Mutex<HashMap<Uuid, watch::Sender<Tail>>>>);

impl Feeds {
    fn lock(&self) -> MutexGuard<'_, HashMap<Uuid, watch::Sender<Tail>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Queue {
    /// Joins the job's feed, or starts one at `position`. A feed that closes leaves its followers to look for themselves.
    pub(super) fn feed(&self, owner: &Owner, job: Uuid, position: Position) -> watch::Receiver<Tail> {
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

//! The newest events of a job, read once for all who follow it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;
use uuid::Uuid;

use super::history::{Events, Position};

/// What was read last.
pub(super) struct Tail {
    pub position: Position,
    pub events: Events,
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
    pub fn lock(&self) -> MutexGuard<'_, HashMap<Uuid, watch::Sender<Tail>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

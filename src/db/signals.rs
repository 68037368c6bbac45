//! Wake-ups. They carry no data: whoever wakes reads the database.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;
use uuid::Uuid;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    /// Some job was queued.
    Queued,
    /// The job has new events.
    Events(Uuid),
    /// The job may have ended.
    Ended(Uuid),
    /// Someone asked to cancel the running job.
    Cancel(Uuid),
    /// Some job of the owner with this digest has changed its state.
    Changes(Uuid),
    /// Some webhook has become due.
    Webhooks,
}

/// A channel for each topic that has a subscriber.
#[derive(Clone, Default)]
pub(super) struct Signals(Arc<Mutex<HashMap<Topic, watch::Sender<()>>>>);

impl Signals {
    pub fn subscribe(&self, topic: Topic) -> Subscription {
        let receiver = self.channels().entry(topic).or_default().subscribe();
        Subscription { signals: self.clone(), topic, receiver: Some(receiver) }
    }

    pub fn publish(&self, topics: impl IntoIterator<Item = Topic>) {
        let channels = self.channels();
        topics.into_iter().filter_map(|topic| channels.get(&topic)).for_each(|channel| channel.send_replace(()));
    }

    /// Wakes every subscriber whose wake-up may have been lost. A cancellation is left out, since its wake-up is taken
    /// at its word; a worker also learns of it whenever it renews its lease.
    pub fn publish_in_case(&self) {
        let channels = self.channels();
        let doubtful = channels.iter().filter(|(topic, _)| !matches!(topic, Topic::Cancel(_)));
        doubtful.for_each(|(_, channel)| channel.send_replace(()));
    }

    fn channels(&self) -> MutexGuard<'_, HashMap<Topic, watch::Sender<()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Subscription {
    signals: Signals,
    topic: Topic,
    /// Taken on drop, under the lock, so that exactly one subscriber is the last.
    receiver: Option<watch::Receiver<()>>,
}

impl Subscription {
    /// Returns once the topic has been published since the last call, or since subscribing.
    pub async fn changed(&mut self) {
        if let Some(receiver) = &mut self.receiver {
            // The sender outlives its receivers, so this cannot fail.
            let _ = receiver.changed().await;
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut channels = self.signals.channels();
        self.receiver = None;
        if channels.get(&self.topic).is_some_and(watch::Sender::is_closed) {
            channels.remove(&self.topic);
        }
    }
}

//! Carries wake-ups between processes, by `NOTIFY` and `LISTEN`.
//!
//! They are sent after the commit and not within it, where PostgreSQL would make all commits that notify take turns.
//! One that is lost costs only time, since every subscriber is woken now and then in any case.

use std::collections::HashSet;
use std::time::Duration;

use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use super::faults::{CONNECTING, within};
use super::pool::Pool;
use super::primary::Primary;
use crate::db::signals::{Signals, Topic};
use crate::db::statement::sql;

const POLL: Duration = Duration::from_secs(3);
/// A listener that has heard nothing for this long may have been cut off, and is made again.
const SILENCE: Duration = Duration::from_secs(120);
const RECONNECT: Duration = Duration::from_millis(500);
/// A payload has at most 8,000 bytes, and a topic takes 34.
const TOPICS: usize = 200;
/// The least time between two sendings, so that a busy process wakes the others once for several commits.
const GATHER: Duration = Duration::from_millis(2);

const WORK: &str = "pursuit_work";
const NEWS: &str = "pursuit_news";

/// What a process needs to hear of from the others.
#[derive(Clone, Copy)]
pub(crate) enum Interest {
    /// Arrivals and cancellations.
    Work,
    /// Those, and the events of every job.
    All,
}

pub(in crate::db) struct Relay(mpsc::UnboundedSender<Topic>);

impl Relay {
    pub(super) fn spawn(primary: Primary, interest: Interest, signals: Signals) -> Self {
        let (sender, outbox) = mpsc::unbounded_channel();
        // A process has woken its own subscribers already, and knows its own messages by this.
        let name = format!("{:016x}", fastrand::u64(..));
        tokio::spawn(async move {
            tokio::select! {
                () = send(Pool::new(primary.clone(), 1), &name, outbox) => {}
                () = listen(&primary, &name, interest, &signals) => {}
                () = poll(&signals) => {}
            }
        });
        Self(sender)
    }

    pub fn send(&self, topics: &[Topic]) {
        // The task lasts as long as this sender.
        topics.iter().for_each(|topic| self.0.send(*topic).unwrap_or_default());
    }
}

async fn send(pool: Pool, name: &str, mut outbox: mpsc::UnboundedReceiver<Topic>) {
    let mut topics = Vec::new();
    while outbox.recv_many(&mut topics, usize::MAX).await > 0 {
        let (work, news): (Vec<_>, Vec<_>) = HashSet::<Topic>::from_iter(topics.drain(..))
            .into_iter()
            .partition(|topic| matches!(topic, Topic::Queued | Topic::Cancel(_)));
        let messages = [(WORK, &work), (NEWS, &news)].into_iter().flat_map(|(channel, topics)| {
            topics.chunks(TOPICS).map(move |some| [channel.into(), payload(name, some).into()])
        });
        let notify = sql("SELECT pg_notify(column1, column2) FROM (VALUES").then_rows(messages).then(") AS messages");
        if let Err(error) = pool.fetch(notify).await {
            tracing::debug!(%error, "could not wake the other nodes");
        }
        sleep(GATHER).await;
    }
}

async fn listen(primary: &Primary, name: &str, interest: Interest, signals: &Signals) {
    loop {
        if let Err(error) = listen_once(primary, name, interest, signals).await {
            tracing::debug!(%error, "not hearing from the other nodes");
            sleep(RECONNECT).await;
        }
    }
}

async fn listen_once(primary: &Primary, name: &str, interest: Interest, signals: &Signals) -> sqlx::Result<()> {
    // A replica refuses to listen, and the other connections find the new primary.
    let pool = PgPoolOptions::new().max_connections(1).acquire_timeout(CONNECTING).connect_lazy_with(primary.latest());
    let mut listener = PgListener::connect_with(&pool).await?;
    listener.eager_reconnect(false);
    let channels = match interest {
        Interest::Work => &[WORK][..],
        Interest::All => &[WORK, NEWS],
    };
    within(CONNECTING, listener.listen_all(channels.iter().copied())).await?;
    signals.publish_in_case();
    while let Some(message) = timeout(SILENCE, listener.try_recv()).await.unwrap_or(Ok(None))? {
        let mut words = message.payload().split(' ');
        if words.next() != Some(name) {
            signals.publish(words.filter_map(read_topic));
        }
    }
    Ok(())
}

async fn poll(signals: &Signals) {
    loop {
        sleep(POLL).await;
        signals.publish_in_case();
    }
}

fn payload(name: &str, topics: &[Topic]) -> String {
    let word = |topic: &Topic| match topic {
        Topic::Queued => " q".into(),
        Topic::Events(job) => format!(" v{}", job.simple()),
        Topic::Ended(job) => format!(" e{}", job.simple()),
        Topic::Cancel(job) => format!(" c{}", job.simple()),
        Topic::Changes(owner) => format!(" o{}", owner.simple()),
        Topic::Webhooks => " w".into(),
    };
    [name.to_owned()].into_iter().chain(topics.iter().map(word)).collect()
}

/// Words of a later release are passed over.
fn read_topic(word: &str) -> Option<Topic> {
    let (kind, job) = word.split_at_checked(1)?;
    let job = Uuid::try_parse(job).ok();
    match kind {
        "q" => Some(Topic::Queued),
        "v" => job.map(Topic::Events),
        "e" => job.map(Topic::Ended),
        "c" => job.map(Topic::Cancel),
        "o" => job.map(Topic::Changes),
        "w" => Some(Topic::Webhooks),
        _ => None,
    }
}

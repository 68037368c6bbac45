//! Writes, and the transaction that they run in.

use sqlx::SqliteConnection;

use super::{Arg, Row, Statement, Timestamp, Topic, sql};
use crate::failure::Result;

/// The most rows in one statement. Binding takes time quadratic in the number of placeholders.
const ROWS: usize = 16;

/// An atomic change. An error undoes all of it.
pub(crate) trait Write: Send + Sync + 'static {
    type Output: Send + 'static;

    /// Whether the change must outlive a power cut. Every commit outlives the process.
    const SYNCED: bool = true;
    /// Whether it may use the room that is held in reserve for a full disk.
    const URGENT: bool = false;

    /// Runs again if a neighbour in its transaction fails; only the last run counts.
    fn apply(&self, tx: &mut Transaction) -> impl Future<Output = Result<Self::Output>> + Send;
}

/// A [`Write`] that shares its statements with the others of its kind in the same transaction.
pub(crate) trait Batch: Send + Sync + 'static {
    type Output: Send + 'static;

    const SYNCED: bool = true;
    const URGENT: bool = false;

    /// Gives an output for each of `writes`, in order. After an error they are run again in smaller batches.
    fn apply_all(writes: &[&Self], tx: &mut Transaction) -> impl Future<Output = Result<Vec<Self::Output>>> + Send;
}

impl<W: Write> Batch for W {
    type Output = W::Output;

    const SYNCED: bool = W::SYNCED;
    const URGENT: bool = W::URGENT;

    async fn apply_all(writes: &[&Self], tx: &mut Transaction) -> Result<Vec<W::Output>> {
        let mut outputs = Vec::with_capacity(writes.len());
        for write in writes {
            outputs.push(write.apply(tx).await?);
        }
        Ok(outputs)
    }
}

pub(crate) struct Transaction {
    connection: SqliteConnection,
    /// The connection's present setting, if it is known.
    synced: Option<bool>,
    now: Timestamp,
    topics: Vec<Topic>,
}

impl Transaction {
    pub(super) fn new(connection: SqliteConnection) -> Self {
        Self { connection, synced: None, now: Timestamp::now(), topics: Vec::new() }
    }

    pub async fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        statement.fetch(&mut self.connection).await
    }

    pub async fn run_one(&mut self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.run(statement).await?.pop())
    }

    /// Runs `head (a, b), (c, d), … tail` on a few rows at a time, and not at all on none.
    pub async fn run_rows<const N: usize>(
        &mut self,
        head: Statement,
        rows: Vec<[Arg; N]>,
        tail: &'static str,
    ) -> Result<Vec<Row>> {
        let (mut rows, mut returned) = (rows.into_iter(), Vec::new());
        while rows.len() > 0 {
            let statement = head.clone().then_rows(rows.by_ref().take(ROWS)).then(tail);
            returned.append(&mut self.run(statement).await?);
        }
        Ok(returned)
    }

    /// When the transaction began, by the database's clock.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Wakes the topic's subscribers after the commit.
    pub fn notify(&mut self, topic: Topic) {
        self.topics.push(topic);
    }

    pub(super) fn take_topics(&mut self) -> impl Iterator<Item = Topic> {
        self.topics.drain(..)
    }

    pub(super) async fn begin(&mut self, synced: bool) -> Result<()> {
        if self.synced == Some(synced) {
            self.run(sql("BEGIN IMMEDIATE")).await?;
        } else {
            // A pragma acts when it is compiled, so it must not come from the statement cache.
            let begin = match synced {
                true => "PRAGMA synchronous = FULL; BEGIN IMMEDIATE",
                false => "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE",
            };
            self.synced = None;
            sqlx::raw_sql(begin).execute(&mut self.connection).await?;
            self.synced = Some(synced);
        }
        self.now = Timestamp::now();
        self.topics.clear();
        Ok(())
    }
}

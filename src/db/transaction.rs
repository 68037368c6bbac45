//! Writes, and the transaction that they run in.

use std::collections::BTreeSet;

use super::signals::Topic;
use super::statement::{Arg, Row, Statement, Timestamp, sql};
use super::{postgres, sqlite};
use crate::failure::Result;

/// The most rows in one statement. Binding takes time quadratic in the number of placeholders.
const ROWS: usize = 16;

/// An atomic change. An error undoes all of it.
pub(crate) trait Write: Send + Sync + 'static {
    type Output: Send + 'static;

    /// Whether the change must outlive a power cut. Every commit outlives the process. A shared database syncs them all,
    /// since its clients outlive its crashes, and go on from what they were told.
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

pub(super) enum Session {
    Sqlite(sqlite::Session),
    Postgres(Box<postgres::Session>),
}

/// In a shared database, each statement sees what others have committed by then. A write that acts on what it has read
/// must lock it; the methods for that cost nothing where there is only one writer.
pub(crate) struct Transaction {
    pub(super) session: Session,
    now: Timestamp,
    topics: Vec<Topic>,
    sequels: Vec<Box<dyn FnOnce() + Send>>,
}

impl Transaction {
    pub(super) fn new(session: Session) -> Self {
        Self { session, now: Timestamp::now(), topics: Vec::new(), sequels: Vec::new() }
    }

    /// Whether other processes write at the same time.
    pub fn is_shared(&self) -> bool {
        matches!(self.session, Session::Postgres(_))
    }

    /// Ends a `SELECT`, so that it locks its rows and passes over those that another process is working on.
    pub fn skipping_locked(&self) -> &'static str {
        if self.is_shared() { " FOR UPDATE SKIP LOCKED" } else { "" }
    }

    /// Waits for the transactions that are changing these rows or referring to them, and keeps later ones out.
    pub async fn lock_rows(&mut self, table: &'static str, ids: impl IntoIterator<Item = &str>) -> Result<()> {
        if self.is_shared() {
            let ids = BTreeSet::from_iter(ids).into_iter().map(|id| [id.into()]).collect();
            self.run_rows(sql(format!("SELECT 1 FROM {table} WHERE id IN (VALUES")), ids, ") FOR UPDATE").await?;
        }
        Ok(())
    }

    /// Takes turns with every other transaction that locks one of these names.
    pub async fn lock_names(&mut self, names: &BTreeSet<&str>) -> Result<()> {
        if self.is_shared() {
            let lock = sql("SELECT pg_advisory_xact_lock(hashtextextended(column1, 0)) FROM (VALUES");
            self.run_rows(lock, names.iter().map(|&name| [name.into()]).collect(), ") AS names").await?;
        }
        Ok(())
    }

    pub async fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        match &mut self.session {
            Session::Sqlite(session) => session.run(statement).await,
            Session::Postgres(session) => session.run(statement).await,
        }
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

    /// Runs `sequel` once, and only if the transaction commits.
    pub fn after_commit(&mut self, sequel: impl FnOnce() + Send + 'static) {
        self.sequels.push(Box::new(sequel));
    }

    pub(super) fn run_sequels(&mut self) {
        self.sequels.drain(..).for_each(|sequel| sequel());
    }

    pub(super) fn take_topics(&mut self) -> impl Iterator<Item = Topic> {
        self.topics.drain(..)
    }

    pub(super) async fn begin(&mut self, synced: bool) -> Result<()> {
        self.topics.clear();
        self.sequels.clear();
        self.now = match &mut self.session {
            Session::Sqlite(session) => session.begin(synced).await?,
            Session::Postgres(session) => session.begin().await?,
        };
        Ok(())
    }

    /// After an error, nothing has been committed.
    pub(super) async fn commit(&mut self) -> Result<()> {
        match &mut self.session {
            Session::Sqlite(session) => session.run(sql("COMMIT")).await.map(drop),
            Session::Postgres(session) => session.commit().await.map(|()| session.relay.send(&self.topics)),
        }
    }

    pub(super) async fn roll_back(&mut self) {
        match &mut self.session {
            // This fails harmlessly where SQLite has rolled back by itself.
            Session::Sqlite(session) => drop(session.run(sql("ROLLBACK")).await),
            Session::Postgres(session) => session.roll_back().await,
        }
    }
}

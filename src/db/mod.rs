//! The database engines: connections, group commit and wake-ups. No other module names SQLite or PostgreSQL.
//!
//! The queue and the store write plain SQL with `$1` placeholders, and see only [`Statement`], [`Row`] and
//! [`Transaction`].

mod error;
mod import;
mod limits;
mod postgres;
mod reserve;
mod schema;
mod signals;
mod sqlite;
mod statement;
mod transaction;
mod writer;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use sqlx::SqlitePool;
use tokio::time::{Instant, timeout_at};
use uuid::Uuid;

use error::unavailable;
use limits::CLIENT_WAIT;
pub(crate) use postgres::{Interest, Url};
use signals::Signals;
pub(crate) use signals::{Subscription, Topic};
pub(crate) use sqlite::snapshot;
pub(crate) use statement::{Arg, Row, Statement, Timestamp, sql};
use transaction::Session;
pub(crate) use transaction::{Batch, Transaction, Write};
use writer::Writer;

use crate::failure::{Failure, Result};
use crate::machine;

/// The most keys in one read.
const KEYS: usize = 128;

#[derive(Clone)]
pub(crate) struct Database {
    readers: Readers,
    writer: Writer,
    signals: Signals,
}

#[derive(Clone)]
enum Readers {
    Sqlite(SqlitePool),
    Postgres(Arc<postgres::Pool>),
}

impl Database {
    /// Opens or creates a SQLite file, and brings its schema up to date.
    pub async fn open(path: &Path) -> Result<Self> {
        let (session, readers) = sqlite::open(path).await?;
        Ok(Self::new(Session::Sqlite(session), Readers::Sqlite(readers), Signals::default()))
    }

    /// Joins a PostgreSQL database, and brings its schema up to date. If this process stalls in the middle of a
    /// transaction, the others wait for its locks no longer than `stall`.
    pub async fn connect(url: &Url, stall: Duration, interest: Interest) -> Result<Self> {
        let signals = Signals::default();
        let (session, readers) = postgres::connect(url, stall, interest, signals.clone()).await?;
        Ok(Self::new(Session::Postgres(Box::new(session)), Readers::Postgres(readers), signals))
    }

    fn new(session: Session, readers: Readers, signals: Signals) -> Self {
        Self { readers, writer: Writer::spawn(Transaction::new(session), signals.clone()), signals }
    }

    /// Whether other processes use it too.
    pub fn is_shared(&self) -> bool {
        matches!(self.readers, Readers::Postgres(_))
    }

    /// Text that stays the same from one start to the next, and is another in a copy or a restored backup.
    pub async fn identity(&self) -> Result<String> {
        match &self.readers {
            Readers::Sqlite(pool) => Ok(machine::file_identity(pool.connect_options().get_filename())?),
            Readers::Postgres(pool) => postgres::identity(pool).await,
        }
    }

    pub async fn read(&self, statement: Statement) -> Result<Vec<Row>> {
        match &self.readers {
            Readers::Sqlite(pool) => Ok(statement.fetch_sqlite(pool).await?),
            Readers::Postgres(pool) => Ok(pool.fetch(statement).await?),
        }
    }

    /// Reads `head (a), (b), … tail` for a page of `keys` at a time, each as of its own moment.
    pub async fn read_for(&self, head: Statement, keys: &[Uuid], tail: &'static str) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for page in keys.chunks(KEYS) {
            // Few lengths of list make for few statements to compile.
            let padded = page.iter().cycle().take(page.len().next_power_of_two());
            rows.append(&mut self.read(head.clone().then_rows(padded.map(|&key| [key.into()])).then(tail)).await?);
        }
        Ok(rows)
    }

    pub async fn read_one(&self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.read(statement).await?.pop())
    }

    /// Puts `write` in line at once. The future resolves when it is committed; dropping the future does not stop it.
    pub fn write<W: Batch>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        self.writer.send(write, None)
    }

    /// As [`Self::write`], for a caller that would rather hear of an outage than wait it out. A write that was under way
    /// by then may still take effect.
    pub fn write_promptly<W: Batch>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        let deadline = self.is_shared().then(|| Instant::now() + CLIENT_WAIT);
        let commit = self.writer.send(write, deadline);
        async move {
            match deadline {
                Some(deadline) => timeout_at(deadline, commit).await.map_err(|_| unavailable())?,
                None => commit.await,
            }
        }
    }

    /// Copies all of `source` into this PostgreSQL database in one transaction, and counts the rows of each table.
    pub async fn import(&self, source: &Self) -> Result<Vec<(&'static str, usize)>> {
        match &source.readers {
            Readers::Sqlite(pool) => self.write(import::Import(pool.clone())).await,
            Readers::Postgres(_) => Err(Failure::internal("only a SQLite database can be imported")),
        }
    }

    /// Whether it holds no job and no array.
    pub async fn is_empty(&self) -> Result<bool> {
        Ok(self.read_one(sql("SELECT id FROM jobs UNION ALL SELECT id FROM arrays LIMIT 1")).await?.is_none())
    }

    /// Subscribe before reading, so that no change falls between the two.
    pub fn subscribe(&self, topic: Topic) -> Subscription {
        self.signals.subscribe(topic)
    }
}

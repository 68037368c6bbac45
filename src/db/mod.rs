//! The database engine: connections, group commit and wake-ups. No other module names SQLite.
//!
//! The queue and the store write plain SQL with `$1` placeholders, and see only [`Statement`], [`Row`] and
//! [`Transaction`].

mod signals;
mod statement;
mod writer;

use std::path::Path;
use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePool, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};

use signals::Signals;
pub(crate) use signals::{Subscription, Topic};
pub(crate) use statement::{Arg, Row, Statement, Timestamp, sql};
use writer::Writer;
pub(crate) use writer::{Transaction, Write};

use crate::failure::{Code, Failure, Result};

const READERS: u32 = 4;
/// The size that the write-ahead log is cut back to after a burst.
const LOG_BYTES: u32 = 64 << 20;

#[derive(Clone)]
pub(crate) struct Database {
    readers: SqlitePool,
    writer: Writer,
    signals: Signals,
}

impl Database {
    /// Opens or creates the file, and brings its schema up to date.
    pub async fn open(path: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .busy_timeout(Duration::from_secs(10))
            .disable_statement_logging();
        let writing = (options.clone().create_if_missing(true))
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .pragma("journal_size_limit", LOG_BYTES.to_string());
        let mut connection = sqlx::SqliteConnection::connect_with(&writing).await?;
        sqlx::migrate!().run(&mut connection).await.map_err(|error| match error {
            MigrateError::VersionMissing(_) => Failure::internal("a newer release wrote this database; run that one"),
            other => Failure::internal(other),
        })?;

        let pool = SqlitePoolOptions::new().max_connections(READERS).min_connections(1).test_before_acquire(false);
        let readers = pool.connect_with(options.read_only(true)).await?;
        let signals = Signals::default();
        Ok(Self { readers, writer: Writer::spawn(connection, signals.clone()), signals })
    }

    pub async fn read(&self, statement: Statement) -> Result<Vec<Row>> {
        statement.fetch(&self.readers).await
    }

    pub async fn read_one(&self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.read(statement).await?.pop())
    }

    /// Puts `write` in line at once. The future resolves when it is committed; dropping the future does not stop it.
    pub fn write<W: Write>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        self.writer.send(write)
    }

    /// Subscribe before reading, so that no change falls between the two.
    pub fn subscribe(&self, topic: Topic) -> Subscription {
        self.signals.subscribe(topic)
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        const SQLITE_FULL: &str = "13";
        match &error {
            sqlx::Error::Database(cause) if cause.code().as_deref() == Some(SQLITE_FULL) => Self::storage_full(),
            sqlx::Error::PoolTimedOut => Self::new(Code::Unavailable, "the database is busy; try again shortly"),
            _ => Self::internal(error),
        }
    }
}

//! The database engine: connections, group commit and wake-ups. No other module names SQLite.
//!
//! The queue and the store write plain SQL with `$1` placeholders, and see only [`Statement`], [`Row`] and
//! [`Transaction`].

mod reserve;
mod signals;
mod statement;
mod transaction;
mod writer;

use std::path::Path;
use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePool, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};

use reserve::Reserve;
use signals::Signals;
pub(crate) use signals::{Subscription, Topic};
pub(crate) use statement::{Arg, Row, Statement, Timestamp, sql};
pub(crate) use transaction::{Batch, Transaction, Write};
use writer::Writer;

use crate::failure::{Code, Failure, Result};

const READERS: u32 = 4;
/// The size that the write-ahead log is cut back to after a burst.
const LOG_BYTES: u32 = 64 << 20;
/// The pages that the log holds before they are copied to the database. A page that changes often is copied once.
const LOG_PAGES: u32 = 10_000;
const WRITER_CACHE_KIB: u32 = 8 << 10;
/// A statement of several rows is compiled once for each number of rows.
const STATEMENTS: usize = 400;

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
            .statement_cache_capacity(STATEMENTS)
            .pragma("cache_size", format!("-{WRITER_CACHE_KIB}"))
            .pragma("temp_store", "MEMORY")
            .pragma("wal_autocheckpoint", LOG_PAGES.to_string())
            .pragma("journal_size_limit", LOG_BYTES.to_string());
        let mut connection = sqlx::SqliteConnection::connect_with(&writing).await?;
        sqlx::migrate!().run(&mut connection).await.map_err(|error| match error {
            MigrateError::VersionMissing(_) => Failure::internal("a newer release wrote this database; run that one"),
            other => Failure::internal(other),
        })?;

        let pool = SqlitePoolOptions::new().max_connections(READERS).min_connections(1).test_before_acquire(false);
        let readers = pool.connect_with(options.read_only(true)).await?;
        let signals = Signals::default();
        let writer = Writer::spawn(connection, signals.clone(), Reserve::new(path.with_file_name("reserve")));
        Ok(Self { readers, writer, signals })
    }

    /// Copies the database at `path`, which may be in use, as it is at one moment. Runs `query` on the copy.
    pub async fn snapshot(path: &Path, copy: &Path, query: Statement) -> Result<Vec<Row>> {
        let open = |path| SqliteConnectOptions::new().filename(path).read_only(true).disable_statement_logging();
        let target = std::path::absolute(copy)?;
        let target = target.to_str().ok_or_else(|| Failure::internal("the path of the copy is not UTF-8"))?;
        sql("VACUUM INTO $1").bind(target).fetch(&mut open(path).connect().await?).await?;
        query.fetch(&mut open(copy).connect().await?).await
    }

    pub async fn read(&self, statement: Statement) -> Result<Vec<Row>> {
        statement.fetch(&self.readers).await
    }

    pub async fn read_one(&self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.read(statement).await?.pop())
    }

    /// Puts `write` in line at once. The future resolves when it is committed; dropping the future does not stop it.
    pub fn write<W: Batch>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        self.writer.send(write)
    }

    /// Subscribe before reading, so that no change falls between the two.
    pub fn subscribe(&self, topic: Topic) -> Subscription {
        self.signals.subscribe(topic)
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        /// `SQLITE_FULL`, and `SQLITE_IOERR_SHMSIZE`: no room for the log's index.
        const FULL: [&str; 2] = ["13", "4874"];
        match &error {
            sqlx::Error::Database(cause) if cause.code().is_some_and(|code| FULL.contains(&&*code)) => {
                Self::storage_full()
            }
            sqlx::Error::PoolTimedOut => Self::new(Code::Unavailable, "the database is busy; try again shortly"),
            _ => Self::internal(error),
        }
    }
}

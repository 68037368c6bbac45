//! SQLite: a file in WAL mode, with one writer and a pool of readers.

use std::path::Path;
use std::time::Duration;

use sqlx::sqlite::{
    SqliteConnectOptions, SqliteError, SqliteJournalMode, SqlitePool, SqlitePoolOptions, SqliteSynchronous,
};
use sqlx::{ConnectOptions, Connection, SqliteConnection};

use super::limits::{READERS, STATEMENTS};
use super::reserve::Reserve;
use super::schema;
use super::statement::{Row, Statement, Timestamp, sql};
use crate::failure::{Failure, Result};

/// The size that the write-ahead log is cut back to after a burst.
const LOG_BYTES: u32 = 64 << 20;
/// The pages that the log holds before they are copied to the database. A page that changes often is copied once.
const LOG_PAGES: u32 = 10_000;
const WRITER_CACHE_KIB: u32 = 8 << 10;

pub(super) async fn open(path: &Path) -> Result<(Session, SqlitePool)> {
    let options =
        SqliteConnectOptions::new().filename(path).busy_timeout(Duration::from_secs(10)).disable_statement_logging();
    let writing = (options.clone().create_if_missing(true))
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .statement_cache_capacity(STATEMENTS)
        .pragma("cache_size", format!("-{WRITER_CACHE_KIB}"))
        // On macOS a plain fsync leaves the data in the drive's cache. Elsewhere these change nothing.
        .pragma("fullfsync", "ON")
        .pragma("checkpoint_fullfsync", "ON")
        .pragma("temp_store", "MEMORY")
        .pragma("wal_autocheckpoint", LOG_PAGES.to_string())
        .pragma("journal_size_limit", LOG_BYTES.to_string());
    let mut connection = writing.connect().await?;
    schema::sqlite().run(&mut connection).await?;

    let pool = SqlitePoolOptions::new().max_connections(READERS).min_connections(1).test_before_acquire(false);
    let readers = pool.connect_with(options.read_only(true)).await?;
    Ok((Session { connection, synced: None, reserve: Reserve::new(path.with_file_name("reserve")) }, readers))
}

/// Copies the database at `path`, which may be in use, as it is at one moment. Runs `query` on the copy.
pub(crate) async fn snapshot(path: &Path, copy: &Path, query: Statement) -> Result<Vec<Row>> {
    let open = |path| SqliteConnectOptions::new().filename(path).read_only(true).disable_statement_logging();
    let target = std::path::absolute(copy)?;
    let target = target.to_str().ok_or_else(|| Failure::internal("the path of the copy is not UTF-8"))?;
    sql("VACUUM INTO $1").bind(target).fetch_sqlite(&mut open(path).connect().await?).await?;
    let mut copy = open(copy).connect().await?;
    let rows = query.fetch_sqlite(&mut copy).await?;
    copy.close().await?;
    Ok(rows)
}

/// The writing connection.
pub(super) struct Session {
    connection: SqliteConnection,
    /// The connection's present setting, if it is known.
    synced: Option<bool>,
    pub reserve: Reserve,
}

impl Session {
    pub async fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        Ok(statement.fetch_sqlite(&mut self.connection).await?)
    }

    pub async fn begin(&mut self, synced: bool) -> Result<Timestamp> {
        self.reserve.replenish();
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
        Ok(Timestamp::now())
    }

    /// A log that has been copied to the database is written over, and needs no new room.
    pub async fn empty_log(&mut self) {
        let _ = self.run(sql("PRAGMA wal_checkpoint(PASSIVE)")).await;
    }
}

pub(super) fn is_full(error: &sqlx::Error) -> bool {
    /// `SQLITE_FULL`, and `SQLITE_IOERR_SHMSIZE`: no room for the log's index.
    const FULL: [&str; 2] = ["13", "4874"];
    let cause = error.as_database_error().filter(|cause| cause.try_downcast_ref::<SqliteError>().is_some());
    cause.and_then(|cause| cause.code()).is_some_and(|code| FULL.contains(&&*code))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn commits_and_checkpoints_flush_the_drive_on_macos() {
        let folder = tempfile::tempdir().unwrap();
        let (mut session, _readers) = open(&folder.path().join("test.db")).await.unwrap();
        for name in ["fullfsync", "checkpoint_fullfsync"] {
            assert!(session.run(sql(format!("PRAGMA {name}"))).await.unwrap()[0].flag(name).unwrap(), "{name}");
        }
    }
}

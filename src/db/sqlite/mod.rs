//! SQLite: a file in WAL mode, with one writer and a pool of readers.
//!
//! The writer calls it directly, on a thread of its own. A driver that passes each statement and each row between
//! threads spends more on waking them than SQLite does on the work.

mod migrate;
mod readers;
mod reserve;
mod row;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};

pub(super) use readers::Readers;
use reserve::Reserve;
pub(super) use row::{Column, Values, fetch};

use super::{Row, STATEMENTS, Statement, Timestamp, sql};
use crate::failure::{Failure, Result};

/// The size that the write-ahead log is cut back to after a burst.
const LOG_BYTES: u32 = 64 << 20;
/// The pages that the log holds before they are copied to the database. A page that changes often is copied once.
const LOG_PAGES: u32 = 10_000;
/// The indexes of arrays go by a hash, so every job touches pages all over them. But a commit may scan the cache.
const WRITER_CACHE_KIB: u32 = 16 << 10;

/// It blocks.
pub(super) fn open(path: &Path) -> Result<(Session, Arc<Readers>)> {
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
    // On macOS a plain fsync leaves the data in the drive's cache. Elsewhere `fullfsync` changes nothing.
    connection.execute_batch(&format!(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON;
         PRAGMA foreign_keys = ON; PRAGMA cache_size = -{WRITER_CACHE_KIB}; PRAGMA temp_store = MEMORY;
         PRAGMA wal_autocheckpoint = {LOG_PAGES}; PRAGMA journal_size_limit = {LOG_BYTES};"
    ))?;
    migrate::run(&mut connection)?;
    let session = Session { connection, synced: None, reserve: Reserve::new(path.with_file_name("reserve")) };
    Ok((session, Arc::new(Readers::open(path)?)))
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    // A relative path that starts with `file:` would be taken for a URI.
    let connection = Connection::open_with_flags(std::path::absolute(path)?, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(Duration::from_secs(10))?;
    // Otherwise a statement with a placeholder in its `LIMIT` is compiled again for each value.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    connection.set_prepared_statement_cache_capacity(STATEMENTS);
    Ok(connection)
}

/// Copies the database at `path`, which may be in use, as it is at one moment. Runs `query` on the copy. It blocks.
pub(crate) fn snapshot(path: &Path, copy: &Path, query: Statement) -> Result<Vec<Row>> {
    let target = std::path::absolute(copy)?;
    let target = target.to_str().ok_or_else(|| Failure::internal("the path of the copy is not UTF-8"))?;
    fetch(&connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?, sql("VACUUM INTO $1").bind(target))?;
    fetch(&connect(copy, OpenFlags::SQLITE_OPEN_READ_ONLY)?, query)
}

/// The writing connection. Every call blocks.
pub(super) struct Session {
    connection: Connection,
    /// The connection's present setting, if it is known.
    synced: Option<bool>,
    pub reserve: Reserve,
}

impl Session {
    pub fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        fetch(&self.connection, statement)
    }

    pub fn begin(&mut self, synced: bool) -> Result<Timestamp> {
        self.reserve.replenish();
        if self.synced.take() != Some(synced) {
            // A pragma acts when it is compiled, so it must not come from the statement cache.
            self.connection.execute_batch(if synced {
                "PRAGMA synchronous = FULL"
            } else {
                "PRAGMA synchronous = NORMAL"
            })?;
        }
        self.synced = Some(synced);
        self.run(sql("BEGIN IMMEDIATE")).map(|_| Timestamp::now())
    }

    /// A log that has been copied to the database is written over, and needs no new room.
    pub fn empty_log(&mut self) {
        let _ = self.run(sql("PRAGMA wal_checkpoint(PASSIVE)"));
    }
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error() {
            // The second is a want of room for the log's index.
            Some(cause) if cause.code == ErrorCode::DiskFull || cause.extended_code == ffi::SQLITE_IOERR_SHMSIZE => {
                Self::storage_full()
            }
            _ => Self::internal(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commits_and_checkpoints_flush_the_drive_on_macos() {
        let folder = tempfile::tempdir().unwrap();
        let (mut session, _readers) = open(&folder.path().join("test.db")).unwrap();
        for name in ["fullfsync", "checkpoint_fullfsync"] {
            assert!(session.run(sql(format!("PRAGMA {name}"))).unwrap()[0].flag(name).unwrap(), "{name}");
        }
    }
}

//! The reading connections.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, OpenFlags};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use super::connect;
use crate::db::READERS;
use crate::failure::{Failure, Result};

pub(in crate::db) struct Readers {
    pub path: PathBuf,
    turns: Arc<Semaphore>,
    idle: Mutex<Vec<Connection>>,
}

impl Readers {
    /// All are opened now, while there are descriptors to be had.
    pub(super) fn open(path: &Path) -> Result<Self> {
        let idle = (0..READERS).map(|_| connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)).collect::<Result<_>>()?;
        Ok(Self { path: path.into(), turns: Semaphore::new(READERS).into(), idle: Mutex::new(idle) })
    }

    /// Runs `read` on a thread that may block.
    pub async fn with<T: Send + 'static>(
        self: &Arc<Self>,
        read: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (readers, turn) = (self.clone(), self.turns.clone().acquire_owned().await.map_err(Failure::internal)?);
        let borrow = move || {
            // One is lost if a read panics.
            let idle = readers.idle().pop();
            let connection = idle.map_or_else(|| connect(&readers.path, OpenFlags::SQLITE_OPEN_READ_ONLY), Ok)?;
            let outcome = read(&connection);
            readers.idle().push(connection);
            drop(turn);
            outcome
        };
        spawn_blocking(borrow).await?
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

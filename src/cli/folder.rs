//! The data folder: what is where, and taking it over.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::time::Duration;

use crate::db::Database;
use crate::failure::{Code, Failure, Result};
use crate::queue::{Policy, Queue};
use crate::store::Store;

#[derive(Clone, clap::Args)]
pub(super) struct Folder {
    /// The folder for the database and the arrays
    #[arg(long = "data-dir", env = "PURSUIT_DATA_DIR", value_name = "FOLDER", default_value = "./pursuit-data")]
    pub path: PathBuf,
}

impl Folder {
    pub fn database(&self) -> PathBuf {
        self.path.join("pursuit.db")
    }

    pub fn arrays(&self) -> PathBuf {
        self.path.join("arrays")
    }

    /// Holds the folder for this process, until it ends in any way.
    pub fn lock(&self) -> Result<File> {
        fs::create_dir_all(&self.path)?;
        let file = File::create(self.path.join("lock"))?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => {
                Err(Failure::internal("another pursuit is using it; choose another --data-dir"))
            }
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    /// The lock must be held, so that whatever is found half done was left by a process that has gone.
    pub async fn open_queue(&self, policy: Policy) -> Result<Queue> {
        let db = Database::open(&self.database()).await?;
        let store = Store::open(db.clone(), &self.arrays())?;
        store.sweep(Duration::ZERO).await?;
        let queue = Queue::new(db, store, policy);
        match queue.recover_all().await {
            Ok(0) => {}
            Ok(jobs) => tracing::info!(jobs, "took back the jobs that were running"),
            // The server is needed to make room.
            Err(failure) if failure.code == Code::StorageFull => {
                tracing::warn!("the disk is full; the jobs that were running wait for their leases to run out");
            }
            Err(failure) => return Err(failure),
        }
        Ok(queue)
    }
}

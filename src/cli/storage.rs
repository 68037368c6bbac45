//! Where jobs and arrays are kept: in the data folder, or in a database and a store that several nodes share.

use std::fs::File;
use std::time::Duration;

use super::folder::Folder;
use crate::db::{Database, Interest, Url};
use crate::failure::{Code, Failure, Result};
use crate::queue::{self, Policy, Queue};
use crate::store::{Place, Store};
use crate::units::parse_bytes;

#[derive(clap::Args)]
#[command(next_help_heading = "Storage")]
pub(super) struct Storage {
    #[command(flatten)]
    pub folder: Folder,
    /// A PostgreSQL database, such as postgres://user@host/pursuit [default: SQLite, in the data folder]
    // Parsed later, since clap would repeat a faulty value and its password.
    #[arg(long, env = "PURSUIT_DATABASE", value_name = "URL", hide_env_values = true, requires = "arrays")]
    database: Option<String>,
    #[arg(skip)]
    url: Option<Url>,
    /// A folder that all nodes share, or s3://bucket/prefix [default: in the data folder]
    #[arg(long, env = "PURSUIT_ARRAYS", value_name = "PLACE")]
    arrays: Option<String>,
    /// The room in the data folder for copies of arrays from --arrays
    #[arg(long, env = "PURSUIT_CACHE_BYTES", value_name = "SIZE", value_parser = parse_bytes, default_value = "8GiB")]
    cache_bytes: u64,
}

impl Storage {
    /// Must come before the database is opened.
    ///
    /// # Safety
    ///
    /// The process must have no other thread.
    pub unsafe fn read_url(&mut self) -> Result<()> {
        // SAFETY: the caller's promise.
        let url = self.database.as_deref().map(|text| unsafe { Url::parse(text) });
        self.url = url.transpose().map_err(|failure| failure.at("--database"))?;
        Ok(())
    }

    pub fn is_shared(&self) -> bool {
        self.database.is_some()
    }

    /// The lock on the data folder, if the database is there.
    pub fn lock(&self) -> Result<Option<File>> {
        self.database.is_none().then(|| self.folder.lock().map_err(|failure| self.in_folder(failure))).transpose()
    }

    /// The lock must be held, so that whatever is found half done in the folder was left by a process that has gone.
    pub async fn open_queue(&self, policy: Policy, interest: Interest) -> Result<Queue> {
        // A node that waits for the locks of a stalled one must still be in time to renew its leases.
        let db = self.open_database((policy.lease / 4).max(Duration::from_secs(1)), interest).await?;
        let queue = Queue::new(db.clone(), self.open_store(db.clone()).await?, policy);
        if db.is_shared() {
            return Ok(queue);
        }
        if let Err(failure) = queue.store().sweep(Duration::ZERO).await {
            tracing::warn!(%failure, "could not remove loose files");
        }
        match queue::recover_all(&db).await {
            Ok(0) => {}
            Ok(jobs) => tracing::info!(jobs, "took back the jobs that were running"),
            // The server is needed to make room.
            Err(failure) if failure.code == Code::StorageFull => {
                tracing::warn!("the disk is full; the jobs that were running wait for their leases to run out");
            }
            Err(failure) => return Err(self.in_folder(failure)),
        }
        Ok(queue)
    }

    pub async fn open_database(&self, stall: Duration, interest: Interest) -> Result<Database> {
        match &self.url {
            Some(url) => Database::connect(url, stall, interest).await.map_err(|failure| failure.at("--database")),
            None => Database::open(&self.folder.database()).await.map_err(|failure| self.in_folder(failure)),
        }
    }

    pub async fn open_store(&self, db: Database) -> Result<Store> {
        let folder = self.folder.arrays();
        std::fs::create_dir_all(&folder).map_err(|error| self.in_folder(error.into()))?;
        match &self.arrays {
            Some(place) => {
                let store = async { Store::join(db, &folder, Place::parse(place)?, self.cache_bytes).await };
                store.await.map_err(|failure| failure.at("--arrays"))
            }
            None => Store::open(db, &folder).await.map_err(|failure| self.in_folder(failure)),
        }
    }

    pub fn in_folder(&self, failure: Failure) -> Failure {
        failure.context(self.folder.path.display())
    }
}

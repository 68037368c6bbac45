//! `pursuit migrate`: copies a data folder into a shared database and store. The folder keeps all that it has.

use std::time::Duration;

use super::storage::Storage;
use crate::db::{Database, Interest};
use crate::failure::{Failure, Result};
use crate::queue;
use crate::store::{self, Store};

/// Nobody waits for this process's locks.
const STALL: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
#[command(
    mut_arg("path", |flag| flag.help("The data folder to copy; its server must be stopped")),
    mut_arg("database", |flag| flag.required(true).help("A PostgreSQL database with no jobs and no arrays")),
    mut_arg("arrays", |flag| flag.required(true).help("The folder that all nodes will share, or s3://bucket/prefix")),
    mut_arg("cache_bytes", |flag| flag.hide(true))
)]
pub(super) struct Migrate {
    #[command(flatten)]
    pub storage: Storage,
}

impl Migrate {
    pub fn run(self) -> Result<()> {
        let folder = &self.storage.folder;
        folder.require_database()?;
        let in_use = |_| Failure::invalid("--data-dir", "cannot be locked; stop the server that uses it");
        let _lock = folder.lock().map_err(in_use)?;
        tokio::runtime::Runtime::new()?.block_on(self.copy())
    }

    /// The files go first and the rows in one transaction, so a copy that breaks off can simply be run again.
    async fn copy(&self) -> Result<()> {
        let storage = &self.storage;
        let source = Database::open(&storage.folder.database()).await.map_err(|failure| storage.in_folder(failure))?;
        let target = storage.open_database(STALL, Interest::Work).await?;
        if !target.is_empty().await? {
            return Err(Failure::invalid("--database", "holds jobs or arrays already; give an empty one"));
        }
        let files = if store::is_shared(&source).await? {
            store::share_pairing(&source, &target).await?;
            storage.open_store(target.clone()).await.map(|_| 0)?
        } else {
            let own = Store::open(source.clone(), &storage.folder.arrays()).await?;
            storage.open_store(target.clone()).await?.import_files(&own).await?
        };
        let tables = target.import(&source).await?;
        store::give_up_pairing(&source).await?;
        let interrupted = queue::recover_all(&target).await?;

        println!("{files:>10} files");
        tables.iter().for_each(|(table, rows)| println!("{rows:>10} rows of {table}"));
        println!("{interrupted:>10} jobs were running, and have been taken back");
        Ok(())
    }
}

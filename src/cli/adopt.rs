//! `pursuit adopt`: lets a database that was copied or restored remove the array files that it came with.

use std::time::Duration;

use super::storage::Storage;
use crate::db::Interest;
use crate::failure::Result;

const STALL: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
#[command(mut_arg("cache_bytes", |flag| flag.hide(true)))]
pub(super) struct Adopt {
    #[command(flatten)]
    pub storage: Storage,
}

impl Adopt {
    pub fn run(self) -> Result<()> {
        if !self.storage.is_shared() {
            self.storage.folder.require_database()?;
        }
        tokio::runtime::Runtime::new()?.block_on(async {
            let db = self.storage.open_database(STALL, Interest::Work).await?;
            let files = self.storage.open_store(db).await?.adopt().await?;
            println!("adopted {files} files");
            Ok(())
        })
    }
}

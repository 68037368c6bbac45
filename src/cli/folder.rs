//! The data folder: what is where, and its lock.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;

use crate::failure::{Failure, Result};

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

    pub fn require_database(&self) -> Result<()> {
        match self.database().is_file() {
            true => Ok(()),
            false => Err(Failure::invalid("--data-dir", format!("{} holds no database", self.path.display()))),
        }
    }
}

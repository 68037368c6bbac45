//! Where the files of large arrays are kept: a folder or a bucket. Every call blocks.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::bucket::Bucket;
use crate::failure::{Failure, Result};

pub(crate) enum Place {
    Folder(PathBuf),
    Bucket(Bucket),
}

impl Place {
    /// From `s3://bucket/prefix`, or the path of a folder.
    pub fn parse(text: &str) -> Result<Self> {
        match text.split_once("://") {
            Some(("s3", rest)) => Bucket::open(rest).map(Self::Bucket),
            Some(_) => Err(Failure::internal("must be a folder, or a URL such as s3://bucket/prefix")),
            None => Self::folder(text.as_ref()),
        }
    }

    pub fn folder(path: &Path) -> Result<Self> {
        fs::create_dir_all(path)?;
        Ok(Self::Folder(path.into()))
    }

    /// Returns once the content is durable; [`Self::sync_names`] does the same for its name. A name only ever has one
    /// content, so writing it again disturbs no reader.
    pub(super) fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                let mut file = File::options().write(true).create(true).truncate(false).open(folder.join(name))?;
                fill(&mut file)?;
                Ok(file.sync_data()?)
            }
            Self::Bucket(bucket) => bucket.write(name, fill),
        }
    }

    /// Makes the names of new files durable. Only a folder on Unix needs this, or allows it.
    pub(super) fn sync_names(&self) -> io::Result<()> {
        match self {
            Self::Folder(folder) if cfg!(unix) => File::open(folder)?.sync_all(),
            _ => Ok(()),
        }
    }

    /// Copies the file to `out`, and says whether there is one.
    pub(super) fn read(&self, name: &str, out: &mut impl Write) -> Result<bool> {
        match self {
            Self::Folder(folder) => match File::open(folder.join(name)) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
                file => Ok(io::copy(&mut file?, out).map(|_| true)?),
            },
            Self::Bucket(bucket) => bucket.read(name, out),
        }
    }

    /// Says whether the file is gone.
    pub(super) fn remove(&self, name: &str) -> bool {
        let outcome = match self {
            Self::Folder(folder) => match fs::remove_file(folder.join(name)) {
                Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
                _ => Ok(()),
            },
            Self::Bucket(bucket) => bucket.remove(name),
        };
        outcome.inspect_err(|failure| tracing::warn!(name, %failure, "could not remove a file")).is_ok()
    }

    /// Each file, and when it was last written to.
    pub(super) fn list(&self) -> Result<Vec<(String, SystemTime)>> {
        match self {
            Self::Folder(folder) => {
                let entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
                // One may be removed at any moment.
                let describe = |entry: fs::DirEntry| {
                    Some((entry.file_name().into_string().ok()?, entry.metadata().ok()?.modified().ok()?))
                };
                Ok(entries.into_iter().filter_map(describe).collect())
            }
            Self::Bucket(bucket) => bucket.list(),
        }
    }
}

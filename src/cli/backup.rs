//! `pursuit backup`: a copy of the data folder as it is at one moment, while the server runs.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::folder::Folder;
use crate::failure::{Code, Failure, Result};
use crate::{db, store};

/// A try fails if an array is deleted between the snapshot and its copying.
const TRIES: usize = 5;

#[derive(clap::Args)]
pub(super) struct Backup {
    #[command(flatten)]
    source: Folder,
    /// A new or empty folder; serve it with --data-dir to restore it
    destination: PathBuf,
}

impl Backup {
    pub fn run(self) -> Result<()> {
        let (source, copy) = (self.source, Folder { path: self.destination });
        source.require_database()?;
        if fs::read_dir(&copy.path).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Failure::new(Code::InvalidRequest, format!("{} is not empty", copy.path.display())));
        }
        fs::create_dir_all(copy.arrays())?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // The database gets its name last, so a backup that has one is whole.
        let partial = copy.database().with_extension("partial");
        let mut missing = None;
        for _ in 0..TRIES {
            let rows = runtime.block_on(db::snapshot(&source.database(), &partial, store::own_files()))?;
            let names = rows.iter().map(|row| row.get("file")).collect::<Result<Vec<&str>>>()?;
            missing = copy_files(&names, &source.arrays(), &copy.arrays())?;
            if missing.is_none() {
                break;
            }
            fs::remove_file(&partial)?;
        }
        if let Some(file) = missing {
            return Err(Failure::internal(format!("the database names {}, which is missing", file.display())));
        }
        sync(&partial)?;
        sync(&copy.arrays())?;
        fs::rename(partial, copy.database())?;
        Ok(sync(&copy.path)?)
    }
}

/// Returns one that was missing, if any. A file never changes, so those that an earlier try copied are kept.
fn copy_files(names: &[&str], from: &Path, to: &Path) -> io::Result<Option<PathBuf>> {
    let (mut missing, mut copied) = (None, Vec::new());
    // Newest first: those are the likeliest to go, as checkpoints do.
    let mut names = names.to_vec();
    names.sort_unstable_by(|a, b| b.cmp(a));
    for name in names.into_iter().filter(|name| !to.join(name).exists()) {
        match fs::copy(from.join(name), to.join(name)) {
            Ok(_) => copied.push(to.join(name)),
            Err(error) if error.kind() == ErrorKind::NotFound => missing = Some(from.join(name)),
            Err(error) => return Err(error),
        }
    }
    copied.iter().try_for_each(|file| sync(file))?;
    Ok(missing)
}

fn sync(path: &Path) -> io::Result<()> {
    match path.is_dir() {
        false => File::options().write(true).open(path)?.sync_all(),
        true if cfg!(unix) => File::open(path)?.sync_all(),
        true => Ok(()),
    }
}

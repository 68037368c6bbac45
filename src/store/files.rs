//! The folder of large arrays.
//!
//! Each file is written once, under a name of its own that its row records. So a file can be written while its hash is
//! still being taken, and deleting an array cannot race with storing the same content again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use tempfile::NamedTempFile;
use uuid::Uuid;

const ARRAY_SUFFIX: &str = ".array";
const TEMPORARY_SUFFIX: &str = ".upload";

pub(super) struct Files {
    folder: PathBuf,
    staged: StagedNames,
}

/// The files that may yet get a row, which a sweep must leave alone.
#[derive(Clone, Default)]
struct StagedNames(Arc<Mutex<HashSet<String>>>);

impl StagedNames {
    fn lock(&self) -> MutexGuard<'_, HashSet<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Files {
    pub fn open(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        Ok(Self { folder: folder.into(), staged: StagedNames::default() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn temporary(&self) -> io::Result<NamedTempFile> {
        NamedTempFile::with_suffix_in(TEMPORARY_SUFFIX, &self.folder)
    }

    /// Fills a new file and syncs it, while another thread runs `meanwhile`.
    pub fn create<T: Send>(
        &self,
        fill: impl FnOnce(&File) -> io::Result<()>,
        meanwhile: impl FnOnce() -> T + Send,
    ) -> io::Result<(StagedFile, T)> {
        let name = format!("{}{ARRAY_SUFFIX}", Uuid::now_v7().simple());
        self.staged.lock().insert(name.clone());
        let staged = StagedFile { path: self.path(&name), name, kept: false.into(), all: self.staged.clone() };
        let file = File::create_new(&staged.path)?;
        thread::scope(|scope| {
            let other = scope.spawn(|| self.sync_folder().map(|()| meanwhile()));
            fill(&file)?;
            file.sync_data()?;
            Ok((staged, join(other)?))
        })
    }

    pub fn remove(&self, name: &str) {
        remove(&self.path(name));
    }

    /// The files of the store's own making that are not staged, and have not been written to for `age`.
    pub fn settled(&self, age: Duration) -> io::Result<HashSet<String>> {
        let mut names = HashSet::new();
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let written = entry.metadata().and_then(|metadata| metadata.modified());
            if (name.ends_with(ARRAY_SUFFIX) || name.ends_with(TEMPORARY_SUFFIX))
                && written.is_ok_and(|time| time.elapsed().unwrap_or_default() >= age)
                && !self.staged.lock().contains(&name)
            {
                names.insert(name);
            }
        }
        Ok(names)
    }

    /// Makes the names of new files durable. Only Unix needs this, or allows it.
    fn sync_folder(&self) -> io::Result<()> {
        if cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
    }
}

/// A whole, synced file, which is removed on drop unless a row may name it.
pub(super) struct StagedFile {
    pub name: String,
    path: PathBuf,
    kept: AtomicBool,
    all: StagedNames,
}

impl StagedFile {
    pub fn set_kept(&self, kept: bool) {
        self.kept.store(kept, Ordering::Relaxed);
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        self.all.lock().remove(&self.name);
        if !*self.kept.get_mut() {
            let path = std::mem::take(&mut self.path);
            // The database's writer drops most of these, and must not wait for the disk.
            match tokio::runtime::Handle::try_current() {
                Ok(runtime) => drop(runtime.spawn_blocking(move || remove(&path))),
                Err(_) => remove(&path),
            }
        }
    }
}

/// A file that stays costs only room, until the next sweep.
fn remove(path: &Path) {
    if let Err(error) = fs::remove_file(path)
        && error.kind() != io::ErrorKind::NotFound
    {
        tracing::warn!(path = %path.display(), %error, "could not remove a file");
    }
}

/// Waits for a thread, and carries on its panic.
pub(super) fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_settled_only_when_it_is_old_and_no_longer_staged() {
        let folder = tempfile::tempdir().unwrap();
        let files = Files::open(folder.path()).unwrap();
        fs::write(files.path("notes.txt"), "someone else's").unwrap();
        let (staged, ()) = files.create(|_| Ok(()), || ()).unwrap();
        assert!(files.settled(Duration::ZERO).unwrap().is_empty());

        let name = staged.name.clone();
        staged.set_kept(true);
        drop(staged);
        assert!(files.settled(Duration::from_secs(3600)).unwrap().is_empty());
        assert_eq!(files.settled(Duration::ZERO).unwrap(), [name].into());
    }
}

//! The files of large arrays.
//!
//! Each file is written once, under a name of its own that its row records. So a file can be written while its hash is
//! still being taken, and deleting an array cannot race with storing the same content again.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use tempfile::NamedTempFile;
use uuid::Uuid;

use super::Place;
use super::pairing::MARK;
use super::place::unavailable;
use crate::array::{Dataset, stored};
use crate::failure::{Failure, Result};

pub(super) const ARRAY_SUFFIX: &str = ".array";
const TEMPORARY_SUFFIX: &str = ".upload";

pub(super) struct Files {
    pub place: Arc<Place>,
    /// On this machine. It is the place itself, unless that is shared.
    folder: PathBuf,
    pub is_shared: bool,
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
    /// Keeps arrays in `shared`, or else in `folder`. Temporary files go in `folder` either way.
    pub fn open(folder: &Path, shared: Option<Place>) -> Result<Self> {
        let (own, is_shared) = (Place::folder(folder)?, shared.is_some());
        if !is_shared && folder.join(MARK).exists() {
            return Err(Failure::internal("its folder of arrays is the shared store of another database"));
        }
        Ok(Self { place: shared.unwrap_or(own).into(), folder: folder.into(), is_shared, staged: Default::default() })
    }

    pub fn temporary(&self) -> io::Result<NamedTempFile> {
        NamedTempFile::with_suffix_in(TEMPORARY_SUFFIX, &self.folder)
    }

    /// Maps the file. Of a shared one it maps a copy, which no other machine can take away; the copy has no name, so
    /// its room is free again as soon as it is dropped.
    pub fn load(&self, name: &str) -> Result<Dataset> {
        if !self.is_shared {
            return Ok(stored::open(&self.folder.join(name))?);
        }
        let mut copy = self.temporary()?;
        if !self.if_mounted(self.place.read(name, copy.as_file_mut()))? {
            return Err(Failure::internal(format!("the array store has no file {name}")));
        }
        Ok(stored::open(copy.path())?)
    }

    /// Fills a new file and syncs it, while another thread runs `meanwhile`.
    pub fn create<T: Send>(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        meanwhile: impl FnOnce() -> T + Send,
    ) -> Result<(StagedFile, T)> {
        let name = format!("{}{ARRAY_SUFFIX}", Uuid::now_v7().simple());
        self.staged.lock().insert(name.clone());
        let staged = StagedFile { name, place: self.place.clone(), kept: false.into(), all: self.staged.clone() };
        thread::scope(|scope| {
            // The name can be synced as soon as there is one.
            let (named, is_named) = mpsc::channel::<()>();
            let other = scope.spawn(move || {
                let _ = is_named.recv();
                self.place.sync_names().map(|()| meanwhile())
            });
            let written = self.place.write(&staged.name, |out| {
                drop(named);
                fill(out)
            });
            Ok((staged, self.if_mounted(written.and(join(other).map_err(Failure::from)))?))
        })
    }

    /// A shared folder that has lost its mount seems to lack every file, and takes new ones that no other node will
    /// see. That, like its other faults, is an outage to wait out.
    fn if_mounted<T>(&self, outcome: Result<T>) -> Result<T> {
        match (&*self.place, outcome) {
            (Place::Folder(folder), _) if self.is_shared && !folder.join(MARK).exists() => {
                Err(unavailable(format!("{} has no {MARK}; is it still mounted?", folder.display())))
            }
            (_, Err(failure)) if self.is_shared && !failure.may_pass() => Err(unavailable(failure)),
            (_, outcome) => outcome,
        }
    }

    /// The files of the store's own making that are not staged, and have not been written to for `age`.
    pub fn settled(&self, age: Duration) -> Result<HashSet<String>> {
        let mut names = untouched(&self.place, &[ARRAY_SUFFIX, TEMPORARY_SUFFIX], age)?;
        let staged = self.staged.lock();
        names.retain(|name| !staged.contains(name));
        Ok(names)
    }

    /// Removes the temporary files that a crash left on this machine.
    pub fn clear_temporaries(&self, age: Duration) -> Result<()> {
        let own = Place::Folder(self.folder.clone());
        untouched(&own, &[TEMPORARY_SUFFIX], age)?.iter().for_each(|name| own.remove(name));
        Ok(())
    }
}

fn untouched(place: &Place, suffixes: &[&str], age: Duration) -> Result<HashSet<String>> {
    let old = place.list()?.into_iter().filter(|(_, written)| written.elapsed().unwrap_or_default() >= age);
    Ok(old.map(|(name, _)| name).filter(|name| suffixes.iter().any(|suffix| name.ends_with(suffix))).collect())
}

/// A whole, synced file, which is removed on drop unless a row may name it.
pub(super) struct StagedFile {
    pub name: String,
    place: Arc<Place>,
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
            let (place, name) = (self.place.clone(), std::mem::take(&mut self.name));
            // The database's writer drops most of these, and must not wait for the disk.
            match tokio::runtime::Handle::try_current() {
                Ok(runtime) => drop(runtime.spawn_blocking(move || place.remove(&name))),
                Err(_) => place.remove(&name),
            }
        }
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
        let files = Files::open(folder.path(), None).unwrap();
        std::fs::write(folder.path().join("notes.txt"), "someone else's").unwrap();
        let (staged, ()) = files.create(|_| Ok(()), || ()).unwrap();
        assert!(files.settled(Duration::ZERO).unwrap().is_empty());

        let name = staged.name.clone();
        staged.set_kept(true);
        drop(staged);
        assert!(files.settled(Duration::from_secs(3600)).unwrap().is_empty());
        assert_eq!(files.settled(Duration::ZERO).unwrap(), [name].into());
    }
}

//! The files of large arrays.
//!
//! Each file is written once, under a name of its own that its row records. So a file can be written while its hash is
//! still being taken, and deleting an array cannot race with storing the same content again.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use tempfile::NamedTempFile;
use tokio::runtime::Handle;
use uuid::Uuid;

use super::loose::{self, StagedNames};
use super::place::Place;
use super::shared::{MARK, unavailable};
use crate::array::{Dataset, stored};
use crate::db::Database;
use crate::failure::{Failure, Result};

pub(super) const ARRAY_SUFFIX: &str = ".array";
const TEMPORARY_SUFFIX: &str = ".upload";

/// Every call blocks.
pub(super) struct Files {
    pub place: Arc<Place>,
    /// On this machine. It is the place itself, unless that is shared.
    folder: PathBuf,
    /// What the mark of a shared place says.
    mark: Option<String>,
    pub staged: StagedNames,
    db: Database,
    runtime: Handle,
}

impl Files {
    /// Keeps arrays in a `shared` place with the given mark, or else in `folder`. Temporary files go in `folder`.
    pub fn open(db: Database, folder: &Path, shared: Option<(Arc<Place>, String)>) -> Result<Self> {
        let (own, (place, mark)) = (Place::folder(folder)?, shared.unzip());
        if mark.is_none() && folder.join(MARK).exists() {
            return Err(Failure::internal("its folder of arrays is the shared store of another database"));
        }
        let (place, staged) = (place.unwrap_or(own.into()), StagedNames::default());
        Ok(Self { place, folder: folder.into(), mark, staged, db, runtime: Handle::current() })
    }

    pub fn is_shared(&self) -> bool {
        self.mark.is_some()
    }

    pub fn temporary(&self) -> io::Result<NamedTempFile> {
        NamedTempFile::with_suffix_in(TEMPORARY_SUFFIX, &self.folder)
    }

    /// Maps the file. Of a shared one it maps a copy, which no other machine can take away; the copy has no name, so
    /// its room is free again as soon as it is dropped.
    pub fn load(&self, name: &str) -> Result<Dataset> {
        if !self.is_shared() {
            return Ok(stored::open(&self.folder.join(name))?);
        }
        let fetch = || {
            let mut copy = self.temporary()?;
            match self.place.read(name, copy.as_file_mut()).map_err(outage)? {
                true => Ok(stored::open(copy.path())?),
                false => Err(Failure::internal(format!("the array store has no file {name}"))),
            }
        };
        match fetch() {
            // Once more, since the store may have come back just before its mark was read.
            Err(failure) if !failure.may_pass() => self.check_mark().and_then(|()| fetch()),
            outcome => outcome,
        }
    }

    /// Fills a new file and syncs it, while another thread runs `meanwhile`.
    pub fn create<T: Send>(
        self: &Arc<Self>,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        meanwhile: impl FnOnce() -> T + Send,
    ) -> Result<(StagedFile, T)> {
        let name = format!("{}{ARRAY_SUFFIX}", Uuid::now_v7().simple());
        self.staged.lock().insert(name.clone());
        let staged = StagedFile { name, files: self.clone(), kept: false.into() };
        self.runtime.block_on(self.db.write_promptly(loose::Begin(staged.name.clone())))?;
        let outcome = thread::scope(|scope| {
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
            written.and(join(other).map_err(Failure::from))
        });
        // A folder that has lost its mount takes files that no other node will see.
        if let Place::Folder(_) = *self.place {
            self.check_mark()?;
        }
        Ok((staged, if self.is_shared() { outcome.map_err(outage) } else { outcome }?))
    }

    /// A folder that has lost its mount, or a proxy with no store behind it, seems to lack every file. That is an
    /// outage to wait out.
    pub fn check_mark(&self) -> Result<()> {
        let Some(mark) = &self.mark else { return Ok(()) };
        let mut found = Vec::new();
        self.place.read(MARK, &mut found).map_err(outage)?;
        match found == mark.as_bytes() {
            true => Ok(()),
            false => Err(unavailable(format!("its {MARK} is missing or wrong; is it mounted, or its server up?"))),
        }
    }

    /// Removes loose files, and says whether all went. One that stays is still recorded, for the next sweep.
    pub fn remove(&self, mut names: Vec<String>) -> bool {
        let count = names.len();
        if count > 0 && self.check_mark().is_err() {
            return false;
        }
        names.retain(|name| self.place.remove(name));
        let all_went = names.len() == count;
        if !names.is_empty() {
            drop(self.db.write(loose::Forget(names)));
        }
        all_went
    }

    /// Removes the temporary files that a crash left on this machine, once untouched for `age`.
    pub fn clear_temporaries(&self, age: Duration) -> Result<()> {
        let own = Place::Folder(self.folder.clone());
        for (name, written) in own.list()? {
            if name.ends_with(TEMPORARY_SUFFIX) && written.elapsed().unwrap_or_default() >= age {
                own.remove(&name);
            }
        }
        Ok(())
    }
}

/// Any fault of a shared place is waited out.
fn outage(failure: Failure) -> Failure {
    if failure.may_pass() { failure } else { unavailable(failure) }
}

/// A whole, synced file, which is removed on drop unless a row may name it.
pub(super) struct StagedFile {
    pub name: String,
    files: Arc<Files>,
    kept: AtomicBool,
}

impl StagedFile {
    pub fn set_kept(&self, kept: bool) {
        self.kept.store(kept, Ordering::Relaxed);
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        self.files.staged.lock().remove(&self.name);
        if !*self.kept.get_mut() {
            let (files, name) = (self.files.clone(), std::mem::take(&mut self.name));
            // The database's writer drops most of these, and must not wait for the disk.
            self.files.runtime.spawn_blocking(move || files.remove(vec![name]));
        }
    }
}

/// Waits for a thread, and carries on its panic.
pub(super) fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

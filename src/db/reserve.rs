//! Room held back on the disk. Deleting is itself a write, so without this a full disk could not be emptied.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const BYTES: usize = 2 << 20;
/// How long the room stays released, for the deletions that follow the first.
const RESPITE: Duration = Duration::from_secs(60);

pub(super) struct Reserve {
    path: PathBuf,
    /// When to try to take the room again, if it is not held.
    due: Option<Instant>,
}

impl Reserve {
    pub fn new(path: PathBuf) -> Self {
        let is_held = fs::metadata(&path).is_ok_and(|file| file.len() == BYTES as u64);
        Self { path, due: (!is_held).then(Instant::now) }
    }

    /// Releases the room, and says whether there was any.
    pub fn spend(&mut self) -> bool {
        self.due = Some(Instant::now() + RESPITE);
        fs::remove_file(&self.path).is_ok()
    }

    pub fn replenish(&mut self) {
        if self.due.take_if(|due| *due <= Instant::now()).is_some() {
            // Random, so that no file system compresses it away.
            let mut filling = vec![0; BYTES];
            fastrand::fill(&mut filling);
            if fs::write(&self.path, filling).is_err() {
                self.spend();
            }
        }
    }
}

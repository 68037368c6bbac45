//! What the readers of all formats share.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::budget::Budget;
use super::options::ReadOptions;
use crate::array::detected::Detected;
use crate::array::error::{Error, Result, quoted};

/// One reading of one file: what the user said of it, the memory that is left, and what has been found.
pub(super) struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub budget: Budget,
    pub detected: Detected,
}

impl Reading<'_> {
    pub fn note(&mut self, note: impl Into<String>) {
        const MAX_NOTES: usize = 20;
        match self.detected.notes.len() {
            ..MAX_NOTES => self.detected.notes.push(note.into()),
            MAX_NOTES => self.detected.notes.push("further notes are left out".into()),
            _ => {}
        }
    }

    /// Notes a member of the file that is not read.
    pub fn leave_out(&mut self, name: &str, reason: impl std::fmt::Display) {
        self.note(format!("{} is left out: {reason}", quoted(name)));
    }
}

/// Runs a decoder from another crate, whose panic on a damaged file is then that file's fault.
pub(super) fn contained<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Error::damaged("it cannot be decoded")))
}

//! Writing a file so that it is never left half done.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::failure::Result;

/// Such as `/dev/null`, or a named pipe.
pub(super) fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

pub(super) fn partial(path: &Path) -> PathBuf {
    path.with_added_extension(format!("{}.partial", std::process::id()))
}

/// Leaves the file whole, or as it was.
pub(super) fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    if is_device(path) || path.is_symlink() {
        return write(&mut File::create(path)?);
    }
    let partial = partial(path);
    let outcome = write(&mut File::create(&partial)?).and_then(|()| Ok(fs::rename(&partial, path)?));
    outcome.inspect_err(|_| drop(fs::remove_file(&partial)))
}

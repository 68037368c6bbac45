//! What the operating system allows this process, and what it knows of a file.

use std::path::Path;
use std::time::UNIX_EPOCH;
use std::{fs, io};

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// The limit of the process's cgroup, or the machine's memory if that is less.
pub(crate) fn memory_bytes() -> u64 {
    System::new().ok().and_then(least_limit).unwrap_or(i64::MAX as u64)
}

fn least_limit(mut system: System) -> Option<u64> {
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let group = sysinfo::get_current_pid().ok().and_then(|process| {
        let nothing = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, nothing);
        system.process(process)?.cgroup_limits()
    });
    // A container may see the mount of its group, and not the path to it.
    let limits = group.or_else(|| system.cgroup_limits()).map(|limits| limits.total_memory);
    limits.into_iter().chain([system.total_memory()]).filter(|&bytes| bytes > 0).min()
}

/// Each stream takes a descriptor, and the usual soft limit is only 1,024.
pub(crate) fn allow_many_open_files() {
    if let Err(error) = rlimit::increase_nofile_limit(1 << 20) {
        tracing::warn!(%error, "could not raise the limit on open files");
    }
}

/// Text that a file or a folder keeps when it is moved within its file system, and that no copy of it has.
pub(crate) fn file_identity(path: &Path) -> io::Result<String> {
    let file = fs::metadata(path)?;
    let born = file.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
    // The number of the device is left out, since it may change at a reboot.
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(&file);
    #[cfg(not(unix))]
    let inode = 0;
    Ok(format!("{inode}-{}", born.as_nanos()))
}

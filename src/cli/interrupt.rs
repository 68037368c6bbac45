//! Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::exit::Exit;
use super::terminal::note;
use crate::failure::Result;

/// From now on the first Ctrl-C sets the flag and calls `cancel`, and the second ends the program.
pub(super) fn on_interrupt(cancel: impl FnOnce() + Send + 'static) -> Result<Arc<AtomicBool>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    #[cfg(unix)]
    let listen = || tokio::signal::unix::signal(tokio::signal::unix::SignalKind::interrupt());
    #[cfg(not(unix))]
    let listen = tokio::signal::windows::ctrl_c;
    let mut interrupts = runtime.block_on(async { listen() })?;

    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    std::thread::spawn(move || {
        runtime.block_on(interrupts.recv());
        flag.store(true, Relaxed);
        note("cancelling; Ctrl-C again leaves at once");
        std::thread::spawn(cancel);
        runtime.block_on(interrupts.recv());
        std::process::exit(Exit::Interrupted as i32);
    });
    Ok(interrupted)
}

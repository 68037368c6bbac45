//! Daemon threads that are still solving when the interpreter ends.
//!
//! Before 3.14, Python ends such a thread by unwinding it when it next takes the GIL. From within a callback, that would
//! abort the process. So at exit the callbacks that are running may finish, and their solves make no more.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// How long the exit waits for callbacks, one of which may never return.
const PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(1);

static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
static CALLBACKS: AtomicUsize = AtomicUsize::new(0);

pub fn has_begun() -> bool {
    HAS_BEGUN.load(SeqCst)
}

/// A callback that is running.
pub struct Callback(());

impl Callback {
    /// Never returns if the exit has begun since the solve did. A solve within an exit handler goes on.
    pub fn enter(is_of_exit_handler: bool) -> Self {
        CALLBACKS.fetch_add(1, SeqCst);
        if has_begun() && !is_of_exit_handler {
            CALLBACKS.fetch_sub(1, SeqCst);
            loop {
                thread::park();
            }
        }
        Self(())
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        CALLBACKS.fetch_sub(1, SeqCst);
    }
}

/// For `atexit`.
#[pyfunction]
pub fn begin(py: Python<'_>) {
    HAS_BEGUN.store(true, SeqCst);
    let deadline = Instant::now() + PATIENCE;
    py.detach(|| {
        while CALLBACKS.load(SeqCst) > 0 && Instant::now() < deadline {
            thread::sleep(POLL);
        }
    });
}

//! Interrupting a solve from inside its set-up and inner loops.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{
    RecvTimeoutError, {self},
};
use std::thread;
use std::time::{Duration, Instant};

use super::Status;
use crate::data::FirstFailure;

/// How often [`Stop::wait_for`] looks at the flag and the clock.
const POLL: Duration = Duration::from_millis(20);

/// Ends a step halfway, with the status to report. The best point is kept outside the method, so nothing is lost.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Halt(pub Status);

/// The cancellation flag and the deadline. Long loops call [`Stop::check`] often enough to end within a second.
#[derive(Clone, Default)]
pub struct Stop {
    pub cancel: Option<Arc<AtomicBool>>,
    pub deadline: Option<Instant>,
    /// Of the caller's operator. It halts the solve as a cancellation does, and then replaces the solution.
    pub failure: FirstFailure,
}

impl Stop {
    pub fn check(&self) -> Result<(), Halt> {
        if self.failure.get().is_some() || self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt(Status::Cancelled))
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Halt(Status::TimeLimit))
        } else {
            Ok(())
        }
    }

    /// Runs `work`, which cannot be interrupted, on a thread of its own. On a halt it is left to finish unheard.
    pub fn wait_for<R: Send + 'static>(&self, work: impl FnOnce() -> R + Send + 'static) -> Result<R, Halt> {
        self.check()?;
        let (sender, receiver) = mpsc::channel();
        let thread = thread::spawn(move || _ = sender.send(work()));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => match thread.join() {
                    Err(panic) => std::panic::resume_unwind(panic),
                    Ok(()) => unreachable!("the thread sends before it ends"),
                },
            }
        }
    }
}

//! Interrupting a solve from inside its set-up and inner loops.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::Status;
use crate::data::FirstFailure;

/// Ends a step halfway, with the status to report. The best point is kept outside the method, so nothing is lost.
#[derive(Debug, Clone, Copy)]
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
}

//! Interrupting a solve from inside its set-up and inner loops.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::Status;
use crate::data::FirstFailure;

/// How often [`Stop::wait_for`] looks at the flag and the clock.
pub const POLL: Duration = Duration::from_millis(20);

thread_local! {
    /// The stop of the innermost [`Stop::enclose`] on this thread.
    static ENCLOSING: RefCell<Option<Stop>> = const { RefCell::new(None) };
    /// The hook of the innermost [`watched`] on this thread.
    static WATCH: RefCell<Option<Rc<dyn Fn()>>> = const { RefCell::new(None) };
}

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
        watch();
        if self.failure.get().is_some() || self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt(Status::Cancelled))
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Halt(Status::TimeLimit))
        } else {
            Ok(())
        }
    }

    pub fn can_halt(&self) -> bool {
        self.cancel.is_some() || self.deadline.is_some()
    }

    /// Runs `work`, and ends it at the first [`interruptible`] kernel that meets a halt.
    pub fn enclose<R>(&self, work: impl FnOnce() -> Result<R, Halt>) -> Result<R, Halt> {
        let stop = cfg!(panic = "unwind").then(|| self.clone());
        match under(stop, || catch_unwind(AssertUnwindSafe(work))) {
            Ok(result) => result,
            Err(payload) => Err(*payload.downcast::<Halt>().unwrap_or_else(|panic| resume_unwind(panic))),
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
                    Err(panic) => resume_unwind(panic),
                    Ok(()) => unreachable!("the thread sends before it ends"),
                },
            }
        }
    }
}

/// Runs a long kernel under the enclosing stop. A halt unwinds to [`Stop::enclose`], so that the values, proxes and
/// products that are built on such kernels need not all return one.
pub fn interruptible<R>(kernel: impl FnOnce(&Stop) -> Result<R, Halt>) -> R {
    let stop = ENCLOSING.with_borrow(Clone::clone).unwrap_or_default();
    kernel(&stop).unwrap_or_else(|halt| resume_unwind(Box::new(halt)))
}

/// Runs `work`, and calls `hook` whenever this thread checks a stop or waits for another thread. It is for a host that
/// learns of an interruption only by asking on its own thread, as Python does. The hook then sets the flag.
pub fn watched<R>(hook: impl Fn() + 'static, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Rc<dyn Fn()>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCH.set(self.0.take());
        }
    }
    let _outer = Restore(WATCH.replace(Some(Rc::new(hook))));
    work()
}

/// Calls this thread's hook, and says whether it has one.
pub fn watch() -> bool {
    WATCH.with_borrow(Clone::clone).map(|hook| hook()).is_some()
}

/// Runs `work` under no stop. A pool's thread that waits within one solve may take up another's work.
pub fn apart<R>(work: impl FnOnce() -> R) -> R {
    under(None, work)
}

fn under<R>(stop: Option<Stop>, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Stop>);
    impl Drop for Restore {
        fn drop(&mut self) {
            ENCLOSING.set(self.0.take());
        }
    }
    let _outer = Restore(ENCLOSING.replace(stop));
    work()
}

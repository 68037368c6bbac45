//! Running the solver on the caller's thread, without the GIL: signals, progress and exceptions from callbacks.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pursuit_solver::{Control, Error, Progress, Settings, embedding};
use pyo3::prelude::*;
use serde_json::json;

use crate::{errors, json, shutdown, threads};

/// The time between looks at Python's signals, and between reports of progress. Each takes the GIL, for which it may
/// wait 5 ms behind a busy thread.
const PERIOD: Duration = Duration::from_millis(100);

/// One call of the solver. The first exception that Python raises within it cancels it, and is raised at its end.
#[derive(Clone)]
pub struct Run {
    cancel: Arc<AtomicBool>,
    raised: Arc<Mutex<Option<PyErr>>>,
    is_of_exit_handler: bool,
}

impl Run {
    pub fn new() -> Self {
        Self { cancel: Arc::default(), raised: Arc::default(), is_of_exit_handler: shutdown::has_begun() }
    }

    /// Calls into Python from any of the solver's threads. `None` means that this call or an earlier one raised.
    pub fn call<R>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> Option<R> {
        if self.cancel.load(Relaxed) {
            return None;
        }
        let _running = shutdown::Callback::enter(self.is_of_exit_handler);
        let result = Python::try_attach(|py| callback(py).map_err(|error| _ = self.raised().get_or_insert(error)).ok());
        result.flatten().or_else(|| {
            self.cancel.store(true, Relaxed);
            None
        })
    }

    /// The hooks that let this run cancel a solve, and that call `progress` with the first iteration and then now and
    /// again.
    pub fn control(&self, progress: Option<&Bound<'_, PyAny>>, settings: &Settings) -> Control<'static> {
        let control = Control::default().cancel_with(self.cancel.clone());
        let Some(progress) = progress.map(|progress| progress.clone().unbind()) else { return control };
        let (run, tolerance, mut due) = (self.clone(), settings.tolerance, Instant::now());
        control.on_iteration(move |state| {
            if Instant::now() >= due {
                run.call(|py| progress.call1(py, (json::to_python(py, &event(state, tolerance))?,)).map(drop));
                due = Instant::now() + PERIOD;
            }
        })
    }

    /// Runs `work` with the GIL released. Python's signal handlers run meanwhile, and a panic becomes an exception.
    pub fn detached<R: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<R, Error> + Send) -> PyResult<R> {
        threads::prepare(py);
        let outcome = py.detach(|| embedding::watched(self.signal_hook(), || catch_unwind(AssertUnwindSafe(work))));
        let raised = self.raised().take();
        match (raised, outcome) {
            (Some(error), _) => Err(error),
            (None, Ok(result)) => result.map_err(errors::exception),
            (None, Err(payload)) => Err(errors::of_panic(&*payload)),
        }
    }

    /// Only the main thread gets signals, so any other takes the GIL just once, to learn that it is not that one.
    fn signal_hook(&self) -> impl Fn() + 'static {
        let (run, due) = (self.clone(), Cell::new(Some(Instant::now() + PERIOD)));
        move || {
            if due.get().is_some_and(|due| Instant::now() >= due) {
                let is_main = run.call(|py| py.check_signals().and_then(|()| is_main_thread(py)));
                due.set((is_main == Some(true)).then(|| Instant::now() + PERIOD));
            }
        }
    }

    fn raised(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    let threading = py.import("threading")?;
    threading.call_method0("main_thread")?.getattr("ident")?.eq(threading.call_method0("get_ident")?)
}

/// The part of a running job that a bar shows.
fn event(state: &Progress, tolerance: f64) -> serde_json::Value {
    let progress = json!({
        "iteration": state.iteration,
        "objective": state.objective,
        "relative_gap": state.relative_gap,
        "infeasibility": state.infeasibility,
    });
    json!({"state": "running", "solver": {"tolerance": tolerance}, "progress": progress, "result": null})
}

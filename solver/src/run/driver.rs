//! The one loop: limits, cancellation, the stopping test and progress.

use std::time::{Duration, Instant};

use crate::certificate::Certificate;
use crate::error::Result;
use crate::linalg::parallel::Share;
use crate::method::{Named, Run, Step};
use crate::stop::{self, Halt, Stop};
use crate::{Array, Control, Error, Progress, Settings, Solution, Status};

/// How long a halted solve may spend on each decomposition that only its report needs.
const GRACE: Duration = Duration::from_millis(300);

/// The stopping test. It is the only way to `Converged` for a problem with a dual.
pub fn is_certified(run: &mut dyn Run, tolerance: f64) -> bool {
    run.best().error() <= tolerance && run.confirm().error() <= tolerance
}

/// Takes one step, and says why the run has ended if it has.
pub fn advance(run: &mut dyn Run, tolerance: f64, stop: &Stop) -> std::result::Result<Option<Status>, Halt> {
    stop.check()?;
    stop.enclose(|| step_and_test(run, tolerance, stop))
}

fn step_and_test(run: &mut dyn Run, tolerance: f64, stop: &Stop) -> std::result::Result<Option<Status>, Halt> {
    let step = run.step(stop)?;
    Ok(match step {
        Step::Moved if run.is_series() && run.current().objective.is_finite() => None,
        // A series that ends early may have certified all that it has, and still not be whole.
        Step::Last(status) if run.is_series() && status != Status::Converged => Some(status),
        _ if is_certified(run, tolerance) => Some(Status::Converged),
        Step::Last(Status::Converged) if run.best().dual.is_some() => Some(Status::Stalled),
        Step::Last(status) => Some(status),
        // The caller reports the cause.
        Step::Moved if !run.current().objective.is_finite() => Some(Status::Stalled),
        Step::Moved => None,
    })
}

/// When one problem has had enough steps.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub tolerance: f64,
    pub max_iterations: u64,
}

/// The limits and hooks of one solve. Its clock runs from its creation, so set-up counts.
pub struct Driver<'a> {
    pub limits: Limits,
    pub stop: Stop,
    started: Instant,
    /// Of all the runs that it has driven.
    iterations: u64,
    control: Control<'a>,
    _share: Share,
}

impl<'a> Driver<'a> {
    pub fn new(settings: &Settings, control: Control<'a>) -> Self {
        let started = Instant::now();
        let limit = Duration::try_from_secs_f64(settings.time_limit_seconds).ok();
        let stop = Stop {
            cancel: control.cancel.clone(),
            deadline: limit.and_then(|limit| started.checked_add(limit)),
            failure: control.failure.clone(),
        };
        let Settings { tolerance, max_iterations, .. } = *settings;
        Self {
            limits: Limits { tolerance, max_iterations },
            stop,
            started,
            iterations: 0,
            control,
            _share: Share::take(),
        }
    }

    pub fn elapsed_seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Steps `run` to its end, and returns a solution that lacks only its summary and outputs.
    ///
    /// `unit` turns the run's objective into the user's, and `checkpoint` its best point into a `start`.
    pub fn drive<R: Run>(
        &mut self,
        method: impl Named,
        run: &mut R,
        unit: f64,
        checkpoint: impl Fn(&R) -> Option<Array>,
    ) -> Result<Solution> {
        let (mut iterations, mut saved) = (self.iterations, Instant::now());
        let mut ended = (!run.is_series() && is_certified(run, self.limits.tolerance)).then_some(Status::Converged);
        let status = loop {
            match ended {
                Some(status) => break status,
                None if iterations >= self.limits.max_iterations && !run.is_series() => break Status::IterationLimit,
                None => {}
            }
            ended = match advance(run, self.limits.tolerance, &self.stop) {
                // A step on failed products is not worth reporting or saving.
                Ok(_) if self.stop.failure.get().is_some() => break Status::Cancelled,
                Ok(ended) => ended,
                Err(Halt(status)) => break status,
            };
            iterations += 1;
            let mut progress = self.progress(iterations, run.current(), unit)?;
            if let Some(report) = &mut self.control.on_iteration {
                progress.details = run.details();
                report(&progress);
            }
            if let Some((period, save)) = &mut self.control.on_checkpoint
                && ended.is_none()
                && saved.elapsed() >= *period
            {
                checkpoint(run).inspect(|start| save(start));
                saved = Instant::now();
            }
        };
        self.iterations = iterations;
        let last = self.wind_up(status, || run.confirm()).unwrap_or_else(|| run.best());
        let end = self.progress(iterations, last, unit)?;
        Ok(Solution {
            status,
            method: method.last_name(),
            iterations,
            objective: end.objective,
            dual_objective: end.dual_objective,
            gap: end.gap,
            relative_gap: end.relative_gap,
            infeasibility: end.infeasibility,
            solve_seconds: end.elapsed_seconds,
            warnings: Vec::from_iter((status == Status::Stalled).then(|| stall_warning(&end, self.limits.tolerance))),
            summary: serde_json::Map::new(),
            outputs: Vec::new(),
        })
    }

    /// Work that refines the report of a solve. After a halt, it is given up if it takes long.
    pub fn wind_up<R>(&self, status: Status, work: impl FnOnce() -> R) -> Option<R> {
        let is_halted = matches!(status, Status::Cancelled | Status::TimeLimit);
        Stop { deadline: is_halted.then(|| Instant::now() + GRACE), ..Stop::default() }.enclose(|| Ok(work())).ok()
    }

    /// Drives for at most `budget` steps, if there is one. Also says whether another method should then be tried.
    pub fn for_steps(
        &mut self,
        budget: Option<u64>,
        drive: impl FnOnce(&mut Self) -> Result<Solution>,
    ) -> Result<(Solution, bool)> {
        let limit = self.limits.max_iterations;
        self.limits.max_iterations = limit.min(budget.unwrap_or(limit));
        let solution = drive(self);
        self.limits.max_iterations = limit;
        let may_go_on = budget.is_some() && self.iterations < limit;
        solution.map(|solution| {
            let is_unfinished = may_go_on && matches!(solution.status, Status::IterationLimit | Status::Stalled);
            (solution, is_unfinished)
        })
    }

    fn progress(&self, iteration: u64, certificate: Certificate, unit: f64) -> Result<Progress> {
        let (objective, dual_objective) = (certificate.objective * unit, certificate.dual.map(|dual| dual * unit));
        if !(objective + certificate.infeasibility).is_finite() {
            let detail = if certificate.objective.is_finite() && certificate.infeasibility.is_finite() {
                "the objective overflows double precision; give the data in smaller units".into()
            } else {
                format!("iteration {iteration} gave a point that is not finite; drop any fixed step, or change method")
            };
            return Err(Error::Numerical { detail });
        }
        Ok(Progress {
            iteration,
            elapsed_seconds: self.elapsed_seconds(),
            objective,
            dual_objective,
            gap: dual_objective.map(|dual| objective - dual),
            // Against an objective of 0, a gap has no finite share.
            relative_gap: certificate.relative_gap.filter(|&gap| gap < f64::MAX),
            infeasibility: certificate.infeasibility,
            details: Vec::new(),
        })
    }
}

/// A checked problem, ready to run.
#[allow(missing_docs)]
pub struct Plan {
    /// An estimate of the solve's peak memory, beside its input arrays.
    pub memory_bytes: u64,
    /// The bytes of its input arrays that need not be in memory at once, as they are read block by block.
    pub streamed_bytes: u64,
    run: Box<dyn FnOnce(Control) -> Result<Solution> + Send>,
}

#[allow(missing_docs)]
impl Plan {
    /// A plan that holds about `entries` numbers of type `T` at its peak.
    pub(crate) fn new<T>(
        entries: f64,
        settings: &Settings,
        run: impl FnOnce(Driver) -> Result<Solution> + Send + 'static,
    ) -> Self {
        let (memory_bytes, settings) = ((entries * size_of::<T>() as f64) as u64, settings.clone());
        Self { memory_bytes, streamed_bytes: 0, run: Box::new(move |control| run(Driver::new(&settings, control))) }
    }

    /// Also holds `entries` more real numbers, and hands its solution to `finish`.
    pub(crate) fn then(self, entries: usize, finish: impl FnOnce(&mut Solution) + Send + 'static) -> Self {
        let run = move |control: Control| {
            let mut solution = (self.run)(control)?;
            finish(&mut solution);
            Ok(solution)
        };
        Self { memory_bytes: self.memory_bytes.saturating_add(8 * entries as u64), run: Box::new(run), ..self }
    }

    pub(crate) fn streaming(self, streamed_bytes: u64) -> Self {
        Self { streamed_bytes, ..self }
    }

    pub fn run(self, control: Control) -> Result<Solution> {
        stop::apart(|| (self.run)(control))
    }
}

fn stall_warning(end: &Progress, tolerance: f64) -> String {
    let reached =
        end.relative_gap.map_or(String::new(), |gap| format!(" at an error of {:.1e}", gap.max(end.infeasibility)));
    format!(
        "no proof within {tolerance:e} was found: the method stopped improving{reached}. Rounding allows no more where columns are nearly dependent, or a penalty is tiny beside its column; rescale them, loosen the tolerance, or try another method"
    )
}

//! The one loop: limits, cancellation, the stopping test and progress.

use std::time::{Duration, Instant};

use super::error::{Error, Result};
use super::linalg::parallel::Share;
use super::stop::{Halt, Stop};
use super::{Array, Control, Progress, Settings, Solution, Status};

/// A method's own figures for its events.
pub type Details = Vec<(&'static str, f64)>;

/// What is known of a point, in the solver's scaled units.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub objective: f64,
    /// A lower bound on the optimum.
    pub dual: Option<f64>,
    pub relative_gap: Option<f64>,
    pub infeasibility: f64,
}

impl Reading {
    /// A point of a convex problem whose objective at `x = 0` is `at_zero`.
    pub fn certified(objective: f64, dual: f64, infeasibility: f64, at_zero: f64) -> Self {
        let relative_gap = ratio((objective - dual).abs(), objective.abs().max(1e-8 * at_zero));
        Self { objective, dual: Some(dual), relative_gap: Some(relative_gap), infeasibility }
    }

    /// A point of a problem with no useful dual.
    pub fn uncertified(objective: f64) -> Self {
        Self { objective, dual: None, relative_gap: None, infeasibility: 0.0 }
    }

    /// The smallest tolerance that this certificate meets.
    pub fn error(&self) -> f64 {
        self.relative_gap.map_or(f64::INFINITY, |gap| gap.max(self.infeasibility))
    }
}

/// `top / bottom`, where 0/0 is 0. It stays finite, since JSON has no infinity.
pub fn ratio(top: f64, bottom: f64) -> f64 {
    if top == 0.0 { 0.0 } else { (top / bottom).clamp(f64::MIN, f64::MAX) }
}

/// How a step ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    Moved,
    /// It was the last step. `Converged` stands only for a problem with no dual: any other needs its certificate.
    Last(Status),
}

/// A solve in progress, as the driver sees it.
pub trait Run {
    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt>;

    /// The current point, against the best dual bound so far.
    fn current(&self) -> Reading;

    /// The point that would be returned now.
    fn best(&self) -> Reading {
        self.current()
    }

    /// Recomputes [`Self::best`] from the very arrays that would be returned, trusting no running update.
    fn confirm(&mut self) -> Reading {
        self.best()
    }

    fn details(&self) -> Details {
        Vec::new()
    }

    /// Whether the run is a series of problems, each with its own stopping test and `max_iterations`.
    fn is_series(&self) -> bool {
        false
    }
}

/// The stopping test. It is the only way to `Converged` for a problem with a dual.
pub fn is_certified(run: &mut dyn Run, tolerance: f64) -> bool {
    run.best().error() <= tolerance && run.confirm().error() <= tolerance
}

/// Takes one step, and says why the run has ended if it has.
pub fn advance(run: &mut dyn Run, tolerance: f64, stop: &Stop) -> std::result::Result<Option<Status>, Halt> {
    stop.check()?;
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
    control: Control<'a>,
    _share: Share,
}

impl<'a> Driver<'a> {
    pub fn new(settings: &Settings, control: Control<'a>) -> Self {
        let started = Instant::now();
        let limit = Duration::try_from_secs_f64(settings.time_limit_seconds).ok();
        let stop =
            Stop { cancel: control.cancel.clone(), deadline: limit.and_then(|limit| started.checked_add(limit)) };
        let Settings { tolerance, max_iterations, .. } = *settings;
        Self { limits: Limits { tolerance, max_iterations }, stop, started, control, _share: Share::take() }
    }

    pub fn elapsed_seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Steps `run` to its end, and returns a solution that lacks only its summary and outputs.
    ///
    /// `unit` turns the run's objective into the user's, and `checkpoint` its best point into a `start`.
    pub fn drive<R: Run>(
        &mut self,
        method: &'static str,
        run: &mut R,
        unit: f64,
        checkpoint: impl Fn(&R) -> Option<Array>,
    ) -> Result<Solution> {
        let (mut iterations, mut saved) = (0, Instant::now());
        let mut ended = (!run.is_series() && is_certified(run, self.limits.tolerance)).then_some(Status::Converged);
        let status = loop {
            match ended {
                Some(status) => break status,
                None if iterations >= self.limits.max_iterations && !run.is_series() => break Status::IterationLimit,
                None => {}
            }
            ended = match advance(run, self.limits.tolerance, &self.stop) {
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
        let end = self.progress(iterations, run.confirm(), unit)?;
        Ok(Solution {
            status,
            method,
            iterations,
            objective: end.objective,
            dual_objective: end.dual_objective,
            gap: end.gap,
            relative_gap: end.relative_gap,
            infeasibility: end.infeasibility,
            solve_seconds: end.elapsed_seconds,
            warnings: Vec::new(),
            summary: serde_json::Map::new(),
            outputs: Vec::new(),
        })
    }

    fn progress(&self, iteration: u64, reading: Reading, unit: f64) -> Result<Progress> {
        let (objective, dual_objective) = (reading.objective * unit, reading.dual.map(|dual| dual * unit));
        if !(objective + reading.infeasibility).is_finite() {
            let detail = if reading.objective.is_finite() && reading.infeasibility.is_finite() {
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
            relative_gap: reading.relative_gap.filter(|&gap| gap < f64::MAX),
            infeasibility: reading.infeasibility,
            details: Vec::new(),
        })
    }
}

//! Carries iterations from the solver's thread to the database, thinned so that a history stays bounded.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::job::Event;
use crate::queue::Report;
use crate::solver::{Array, Progress};

/// Every iteration up to here is kept.
const UNTHINNED: u64 = 1000;
/// After that the stride is the iteration over this, which keeps about 700 ln(n / 1000) more of n: 9,700 of 10⁹.
const THINNING: u64 = 700;

/// The solver's side only copies figures. Writing them as JSON is left to the side that takes them.
#[derive(Clone)]
pub(super) struct Recorder {
    attempt: i64,
    log: Arc<Mutex<Log>>,
}

#[derive(Default)]
struct Log {
    /// Taken once, but not written.
    unwritten: Vec<Event>,
    kept: Vec<Progress>,
    last_kept: u64,
    latest: Option<Progress>,
    /// Whether `latest` has changed since it was last taken.
    fresh: bool,
    checkpoint: Option<Array>,
}

impl Recorder {
    pub fn new(attempt: i64) -> Self {
        Self { attempt, log: Arc::default() }
    }

    pub fn record(&self, progress: &Progress) {
        let mut log = self.lock();
        let stride = if log.last_kept < UNTHINNED { 1 } else { log.last_kept.div_ceil(THINNING) };
        if progress.iteration >= log.last_kept + stride {
            log.last_kept = progress.iteration;
            log.kept.push(progress.clone());
        }
        (log.latest, log.fresh) = (Some(progress.clone()), true);
    }

    pub fn record_checkpoint(&self, point: &Array) {
        self.lock().checkpoint = Some(point.clone());
    }

    /// The latest point offered since the last call.
    pub fn take_checkpoint(&self) -> Option<Array> {
        self.lock().checkpoint.take()
    }

    /// What has happened since the last call.
    pub fn take(&self) -> Report {
        let mut log = self.lock();
        let (mut events, kept) = (std::mem::take(&mut log.unwritten), std::mem::take(&mut log.kept));
        let latest = std::mem::take(&mut log.fresh).then(|| log.latest.clone()).flatten();
        drop(log);
        let event = |progress: &Progress| Event::iteration(progress, self.attempt).ok();
        events.extend(kept.iter().filter_map(event));
        Report { events, latest: latest.as_ref().and_then(event) }
    }

    /// Returns a report that could not be written, for the next [`Self::take`].
    pub fn put_back(&self, report: Report) {
        let mut log = self.lock();
        (log.unwritten, log.fresh) = (report.events, true);
    }

    /// As [`Self::take`], with the last iteration kept whatever the stride.
    pub fn close(&self) -> Report {
        let mut log = self.lock();
        let last = log.latest.clone().filter(|latest| latest.iteration > log.last_kept);
        log.kept.extend(last);
        drop(log);
        self.take()
    }

    fn lock(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::request::KINDS;
    use crate::solver::{Control, Problem, Settings};

    fn some_progress() -> Progress {
        let (problem, seen) = (serde_json::from_str(KINDS[0].example).unwrap(), Mutex::new(None));
        let control = Control::default().on_iteration(|progress| *seen.lock().unwrap() = Some(progress.clone()));
        Problem::from_json(&problem).unwrap().solve_with(&Settings::default(), control).unwrap();
        seen.into_inner().unwrap().unwrap()
    }

    #[test]
    fn a_long_history_keeps_its_start_and_its_end_and_stays_bounded() {
        let (recorder, last) = (Recorder::new(1), 2_000_003);
        let mut progress = some_progress();
        for iteration in 1..=last {
            progress.iteration = iteration;
            recorder.record(&progress);
        }
        let number =
            |event: &Event| serde_json::from_str::<serde_json::Value>(event.data.get()).unwrap()["iteration"].as_u64();
        let kept: Vec<u64> = recorder.close().events.iter().filter_map(number).collect();

        assert_eq!(kept[..1000], Vec::from_iter(1..=1000));
        assert!(kept.is_sorted_by(|a, b| a < b) && kept.len() < 10_000, "{} events", kept.len());
        assert_eq!(kept.last(), Some(&last));
    }
}

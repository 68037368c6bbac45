//! What this process has done, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::job::State;
use crate::solver::Status;

/// The upper bounds of the buckets, in seconds.
const BOUNDS: [f64; 14] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3600.0];

#[derive(Default)]
pub(crate) struct Metrics(Mutex<Figures>);

#[derive(Default, Clone)]
struct Figures {
    /// Indexed by the state that the attempt left its job in.
    attempts: [u64; State::ALL.len()],
    results: Vec<(Status, u64)>,
    waits: Histogram,
    solves: Histogram,
    replies: BTreeMap<u16, u64>,
    requests: Histogram,
    reserved_memory: u64,
}

/// What is looked up for each scrape, and not counted along the way.
pub(crate) struct Levels {
    /// The number of jobs in each state that is not final.
    pub depth: [(State, i64); 2],
    pub streams: usize,
    pub memory_budget: u64,
}

impl Metrics {
    /// `waited` is the time in the queue, given for a job's first attempt.
    pub fn record_attempt(&self, left: State, status: Option<Status>, waited: Option<Duration>, took: Duration) {
        let mut figures = self.lock();
        figures.attempts[left as usize] += 1;
        figures.solves.record(took);
        waited.into_iter().for_each(|waited| figures.waits.record(waited));
        match figures.results.iter_mut().find(|(known, _)| Some(*known) == status) {
            Some((_, count)) => *count += 1,
            None => figures.results.extend(status.map(|status| (status, 1))),
        }
    }

    pub fn record_request(&self, status: u16, took: Duration) {
        let mut figures = self.lock();
        *figures.replies.entry(status).or_default() += 1;
        figures.requests.record(took);
    }

    pub fn set_reserved_memory(&self, bytes: u64) {
        self.lock().reserved_memory = bytes;
    }

    pub fn render(&self, levels: Levels) -> impl Display + use<> {
        let figures = self.lock().clone();
        fmt::from_fn(move |f| {
            family(f, "jobs", "gauge", "Jobs that have not ended.")?;
            for (state, count) in levels.depth {
                writeln!(f, "pursuit_jobs{{state=\"{}\"}} {count}", state.name())?;
            }
            family(f, "attempts_total", "counter", "Attempts, by the state that they left their job in.")?;
            for state in State::ALL.into_iter().filter(|&state| state != State::Running) {
                writeln!(
                    f,
                    "pursuit_attempts_total{{state=\"{}\"}} {}",
                    state.name(),
                    figures.attempts[state as usize]
                )?;
            }
            family(f, "results_total", "counter", "Results, by why the solver stopped.")?;
            for (status, count) in &figures.results {
                writeln!(f, "pursuit_results_total{{status={}}} {count}", serde_json::json!(status))?;
            }
            figures.waits.render(f, "wait_seconds", "Time from a job's submission to its first attempt.")?;
            figures.solves.render(f, "solve_seconds", "Time that an attempt took, with loading and storing.")?;
            family(f, "requests_total", "counter", "Requests, by the status of their reply.")?;
            for (status, count) in &figures.replies {
                writeln!(f, "pursuit_requests_total{{status=\"{status}\"}} {count}")?;
            }
            figures.requests.render(f, "request_seconds", "Time until a reply began.")?;
            gauge(f, "streams", "Open event streams and downloads.", levels.streams)?;
            gauge(f, "memory_reserved_bytes", "The estimated peaks of the running jobs.", figures.reserved_memory)?;
            gauge(f, "memory_budget_bytes", "The memory that running jobs share.", levels.memory_budget)
        })
    }

    fn lock(&self) -> MutexGuard<'_, Figures> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default, Clone)]
struct Histogram {
    counts: [u64; BOUNDS.len() + 1],
    sum: f64,
}

impl Histogram {
    fn record(&mut self, time: Duration) {
        let seconds = time.as_secs_f64();
        self.counts[BOUNDS.partition_point(|&bound| bound < seconds)] += 1;
        self.sum += seconds;
    }

    fn render(&self, f: &mut Formatter, name: &str, help: &str) -> fmt::Result {
        family(f, name, "histogram", help)?;
        let mut total = 0;
        for (bound, count) in BOUNDS.iter().map(f64::to_string).chain(["+Inf".into()]).zip(self.counts) {
            total += count;
            writeln!(f, "pursuit_{name}_bucket{{le=\"{bound}\"}} {total}")?;
        }
        writeln!(f, "pursuit_{name}_sum {}\npursuit_{name}_count {total}", self.sum)
    }
}

fn family(f: &mut Formatter, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(f, "# HELP pursuit_{name} {help}\n# TYPE pursuit_{name} {kind}")
}

fn gauge(f: &mut Formatter, name: &str, help: &str, value: impl Display) -> fmt::Result {
    family(f, name, "gauge", help)?;
    writeln!(f, "pursuit_{name} {value}")
}

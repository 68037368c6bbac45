//! What this process has done, in Prometheus's text format.

use std::fmt::{self, Display};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::job::State;

#[derive(Default)]
pub(crate) struct Metrics {
    /// Indexed by the state that the attempt left its job in.
    attempts: [AtomicU64; State::ALL.len()],
    busy_microseconds: AtomicU64,
}

impl Metrics {
    pub fn record_attempt(&self, left: State, took: Duration) {
        self.attempts[left as usize].fetch_add(1, Relaxed);
        self.busy_microseconds.fetch_add(took.as_micros() as u64, Relaxed);
    }

    /// `depth` is the number of jobs in each state that is not final.
    pub fn render(&self, depth: &[(State, i64)]) -> impl Display {
        fmt::from_fn(move |f| {
            let family =
                |f: &mut fmt::Formatter, name, kind, help| writeln!(f, "# HELP {name} {help}\n# TYPE {name} {kind}");
            family(f, "pursuit_jobs", "gauge", "Jobs that have not ended.")?;
            for (state, count) in depth {
                writeln!(f, "pursuit_jobs{{state=\"{}\"}} {count}", state.name())?;
            }
            family(f, "pursuit_attempts_total", "counter", "Attempts, by the state that they left their job in.")?;
            for state in State::ALL.into_iter().filter(|&state| state != State::Running) {
                let count = self.attempts[state as usize].load(Relaxed);
                writeln!(f, "pursuit_attempts_total{{state=\"{}\"}} {count}", state.name())?;
            }
            family(f, "pursuit_busy_seconds_total", "counter", "Time that workers have spent on attempts.")?;
            writeln!(f, "pursuit_busy_seconds_total {}", self.busy_microseconds.load(Relaxed) as f64 / 1e6)
        })
    }
}

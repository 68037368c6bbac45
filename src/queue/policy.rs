//! The queue's settings.

use std::time::Duration;

use crate::machine;
use crate::units::{parse_bytes, parse_duration};

const MAX_QUEUED_JOBS: u64 = 100_000;
/// The longest axis that the solver takes.
const MAX_DIMENSION: u64 = 1 << 27;
/// Workers renew their leases once a second.
const SHORTEST_LEASE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, clap::Args)]
#[command(next_help_heading = "Queue")]
pub(crate) struct Policy {
    /// The most jobs that one owner may have queued
    #[arg(long, env = "PURSUIT_MAX_QUEUED_JOBS", value_name = "COUNT", default_value_t = MAX_QUEUED_JOBS)]
    pub max_queued_jobs: u64,
    /// The most of those that may be waiting for the outputs of other jobs
    #[arg(long, env = "PURSUIT_MAX_WAITING_JOBS", value_name = "COUNT", default_value_t = 10_000)]
    pub max_waiting_jobs: u64,
    /// The longest axis of an array or an operator in a job
    #[arg(long, env = "PURSUIT_MAX_DIMENSION", value_name = "LENGTH", default_value_t = MAX_DIMENSION,
          value_parser = clap::value_parser!(u64).range(1..=MAX_DIMENSION))]
    pub max_dimension: u64,
    /// The memory that running jobs share; by default the cgroup's limit, or else the machine's memory
    #[arg(long, env = "PURSUIT_MEMORY_BUDGET", value_name = "SIZE", value_parser = parse_bytes,
          default_value_t = machine::memory_bytes())]
    pub memory_budget: u64,
    /// How long a worker may be silent before its job is given to another
    #[arg(long, env = "PURSUIT_LEASE", value_name = "TIME", value_parser = parse_lease, default_value = "30s")]
    pub lease: Duration,
    /// How often a running solve saves its point, for a later attempt to start from
    #[arg(long, env = "PURSUIT_CHECKPOINT_EVERY", value_name = "TIME", value_parser = parse_duration,
          default_value = "10s")]
    pub checkpoint_every: Duration,
    /// Delete jobs this long after they end, such as 7d [default: keep them]
    #[arg(long, env = "PURSUIT_RETENTION", value_name = "TIME", value_parser = parse_retention)]
    pub retention: Option<Duration>,
}

fn parse_lease(text: &str) -> Result<Duration, String> {
    let lease = parse_duration(text)?;
    if lease < SHORTEST_LEASE { Err(format!("must be at least {SHORTEST_LEASE:?}")) } else { Ok(lease) }
}

/// Someone who writes 7 may mean days, and would lose every ended job.
fn parse_retention(text: &str) -> Result<Duration, String> {
    if text.parse::<f64>().is_ok() { Err("needs a unit, such as 12h or 7d".into()) } else { parse_duration(text) }
}

#[cfg(test)]
impl Default for Policy {
    fn default() -> Self {
        use clap::{Args, Command, FromArgMatches};
        Self::from_arg_matches(&Self::augment_args(Command::new("test")).get_matches_from(["test"])).unwrap()
    }
}

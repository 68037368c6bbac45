//! Exit codes.

use std::process::ExitCode;

use serde_json::{Value as Json, json};

use super::terminal;
use crate::failure::{Code, Result};

pub(super) const HELP: &str = "Exit codes:
  0    converged
  1    failed
  2    refused: a flag, a file or a field is at fault
  3    stopped short (a limit, a stall or a cancellation), with the best point reached
  4    infeasible or unbounded
  130  interrupted";

#[derive(Clone, Copy)]
pub(super) enum Exit {
    Success = 0,
    Failed = 1,
    /// As for the errors that clap reports.
    Refused = 2,
    Stopped = 3,
    NoSolution = 4,
    Interrupted = 130,
}

impl Exit {
    /// How an ended job went.
    pub fn of(job: &Json) -> Self {
        match job["result"]["status"].as_str() {
            _ if job["state"] == "failed" => Self::Failed,
            Some("converged") => Self::Success,
            Some("infeasible" | "unbounded") => Self::NoSolution,
            _ => Self::Stopped,
        }
    }

    /// How the worst of these ended jobs went.
    pub fn worst(jobs: &[Json]) -> Self {
        let badness = |exit: &Self| if matches!(exit, Self::Failed) { u8::MAX } else { *exit as u8 };
        jobs.iter().map(Self::of).max_by_key(badness).unwrap_or(Self::Success)
    }

    /// Reports a failure on standard error and, `as_json`, on standard output too.
    pub fn conclude(outcome: Result<Self>, as_json: bool) -> ExitCode {
        let exit = outcome.unwrap_or_else(|failure| {
            terminal::note(&format!("error: {failure}"));
            if as_json {
                let _ = terminal::print(json!({"error": failure}));
            }
            let is_bad_input = failure.code == Code::TooLarge || matches!(failure.code.http_status(), 400 | 422);
            if is_bad_input { Self::Refused } else { Self::Failed }
        });
        ExitCode::from(exit as u8)
    }
}

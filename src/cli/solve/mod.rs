//! `pursuit solve`: one job, in this process or on a server.

pub(super) mod batch;
mod files;
mod flags;
mod given;
mod job_file;
mod kinds;
mod local;
pub(super) mod predict;
mod restore;

use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use serde_json::Value as Json;

use self::files::{Files, in_flags};
use self::flags::{JobFlags, key_and_value};
use self::kinds::Problem;
use super::exit::{self, Exit};
use super::outputs::{self, Destinations, Outputs, Source};
use super::progress::Bar;
use super::remote::{Login, Remote};
use super::{fit, jobs, report, terminal};
use crate::failure::{Failure, Result};

const EXAMPLES: &str = r#"`pursuit solve KIND --help` has the fields and methods of a kind.

Examples:
  pursuit solve lasso data.csv --target y --lambda-ratio 0.1 -o x.csv
  pursuit solve basis_pursuit A.npy y.npy --json | jq .result.relative_gap
  pursuit solve lasso_path data.csv --target y --folds 5 --server localhost:8080 -o results/
  pursuit solve lasso_path credit.csv --target Status --family binomial --folds 10 --intercept --standardize -o model/
  pursuit solve job.json     # the API's JSON, with {"file": "data.csv"} for an array"#;

#[derive(clap::Args)]
#[command(
    override_usage = "pursuit solve KIND [FILE]... [OPTIONS]\n       pursuit solve JOB.json [OPTIONS]",
    subcommand_help_heading = "Kinds",
    disable_help_subcommand = true,
    arg_required_else_help = true,
    after_help = format!("{EXAMPLES}\n\n{}", exit::HELP)
)]
pub(super) struct Solve {
    #[command(subcommand)]
    problem: Problem,
    #[command(flatten)]
    options: Options,
}

/// What a kind and a job file both take.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_display_order = 100)]
struct Options {
    /// How to read the files, such as decimal=comma or header=false; repeatable
    #[arg(long, value_name = "KEY=VALUE", global = true, value_parser = key_and_value)]
    read: Vec<(String, String)>,
    #[command(flatten, next_help_heading = "Job")]
    job: JobFlags,
    #[command(flatten, next_help_heading = "Output")]
    outputs: Outputs,
    /// Print the job as one line of JSON, and nothing else
    #[arg(long, global = true)]
    json: bool,
    /// Print no progress and no report
    #[arg(short, long, global = true)]
    quiet: bool,
    #[command(flatten, next_help_heading = "Where to solve")]
    login: Login,
    /// Print the id of the job on the server, and do not wait for it
    #[arg(long, global = true)]
    detach: bool,
    /// Solve in this process even if PURSUIT_SERVER is set
    #[arg(long, global = true)]
    local: bool,
    /// Compute threads, for a solve in this process [default: the core count]
    #[arg(long, env = "PURSUIT_THREADS", value_name = "COUNT", global = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// Whether the report is cut down to what a reader of predictions must know.
    #[arg(skip)]
    only_warns: bool,
}

impl Solve {
    pub fn run(self) -> ExitCode {
        match self.problem {
            Problem::Kind(given) => {
                let outcome = self.options.solve(|files| given.request(files));
                Exit::conclude(outcome.map_err(|failure| given.name_the_flag(failure)), self.options.json)
            }
            Problem::File(name) => job_file::run(&name, self.options.json),
        }
    }
}

impl Options {
    /// Solves the job that `describe` makes of the user's files.
    fn solve(&self, describe: impl FnOnce(&mut Files) -> Result<Json>) -> Result<Exit> {
        self.try_solve(describe).map_err(|failure| Failure { detail: in_flags(&failure.detail), ..failure })
    }

    fn try_solve(&self, describe: impl FnOnce(&mut Files) -> Result<Json>) -> Result<Exit> {
        let remote = (self.login.names_a_server() && !self.local).then(|| self.login.connect()).transpose()?;
        if self.detach && remote.is_none() {
            return Err(Failure::invalid("--detach", "needs a server; give --server"));
        }
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        threads.build_global().map_err(Failure::internal)?;

        let bar = Bar::new(!self.quiet);
        let mut files = Files::new(remote.as_ref(), &self.read, &bar)?;
        let mut request = describe(&mut files)?;
        let mut destinations = self.outputs.check(request["problem"]["kind"].as_str().unwrap_or_default())?;
        files.paths.iter().try_for_each(|path| destinations.spare(path))?;
        destinations.follow(files.scale_of_input(&request["problem"]));
        if self.json && destinations.takes_stdout() {
            return Err(Failure::invalid("--output", "cannot share standard output with --json; name a file"));
        } else if self.detach && !destinations.is_empty() {
            return Err(Failure::invalid("--output", "cannot go with --detach; use `pursuit jobs fetch` later"));
        }
        // After the check of the inputs, since an answer may replace the point that it started from.
        self.job.apply(&mut request, &mut files)?;
        let sources = files.into_sources();
        match &remote {
            Some(remote) => self.solve_on(remote, &request, bar, &destinations),
            None => {
                let interrupted = terminal::on_interrupt(|| ())?;
                let (job, source) = local::solve(&request, &sources, interrupted.clone(), bar)?;
                self.deliver(&job, &request, &source, &destinations, interrupted.load(Relaxed))
            }
        }
    }

    fn solve_on(&self, remote: &Remote, request: &Json, bar: Bar, destinations: &Destinations) -> Result<Exit> {
        // An interruption during the submission waits for the id, so that no job is left running unseen.
        let ((tell, submitted), canceller) = (mpsc::channel(), remote.clone());
        let interrupted = terminal::on_interrupt(move || {
            if let Ok(Err(failure)) = submitted.recv().map(|id| canceller.cancel(id)) {
                terminal::note(&format!("could not cancel the job: {failure}"));
            }
        })?;
        let (id, job) = remote.submit(request)?;
        if self.detach && !interrupted.load(Relaxed) {
            drop(bar);
            terminal::print(if self.json { job.to_string() } else { id.to_string() })?;
            return Ok(Exit::Success);
        }
        let _ = tell.send(id);
        let job =
            jobs::watch(remote, id, &job, bar).map_err(|failure| failure.context(format!("following job {id}")))?;
        self.deliver(&job, request, &jobs::outputs_of(remote, id), destinations, interrupted.load(Relaxed))
    }

    /// Reports an ended job, and saves its outputs.
    fn deliver(
        &self,
        job: &Json,
        request: &Json,
        source: &Source,
        destinations: &Destinations,
        interrupted: bool,
    ) -> Result<Exit> {
        let is_terse = self.json || self.quiet;
        if !is_terse && self.only_warns && job["result"]["status"] == "converged" {
            let meaning = fit::meaning(&job["result"], &request["problem"]);
            meaning.into_iter().chain(report::warnings(job)).for_each(|line| terminal::note(&line));
        } else if !is_terse {
            let main = outputs::names_of(job["kind"].as_str().unwrap_or_default()).first();
            let answer = fit::variables(&job["result"], Some(source))
                .or_else(|| report::answer(job, main.filter(|_| destinations.is_empty())?));
            let text = report::with_answer(job, &request["problem"], answer);
            match destinations.takes_stdout() {
                true => text.lines().for_each(terminal::note),
                false => terminal::print(text)?,
            }
        } else if let Some(cause) = job["error"]["detail"].as_str() {
            terminal::note(&format!("error: {cause}"));
        }
        let saved = if job["result"].is_null() { Ok(()) } else { destinations.save(job, source, is_terse) };
        if self.json {
            terminal::print(job)?;
        }
        Ok(match saved {
            Err(failure) => {
                terminal::note(&format!("error: {failure}"));
                Exit::Failed
            }
            Ok(()) if interrupted => Exit::Interrupted,
            Ok(()) => Exit::of(job),
        })
    }
}

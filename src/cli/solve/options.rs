//! The flags that every solve takes, and the course of a solve: files in, a report and outputs out.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use serde_json::Value as Json;

use super::files::{Files, in_flags};
use super::flags::{JobFlags, key_and_value};
use super::local;
use crate::cli::exit::Exit;
use crate::cli::interrupt::on_interrupt;
use crate::cli::outputs::{self, Destinations, Outputs};
use crate::cli::progress::Bar;
use crate::cli::remote::{Login, Remote};
use crate::cli::source::Source;
use crate::cli::{fit, follow, report, terminal};
use crate::failure::{Failure, Result};

/// What a kind and a job file both take.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_display_order = 100)]
pub(super) struct Options {
    /// How to read the files, such as decimal=comma or header=false; repeatable
    #[arg(long, value_name = "KEY=VALUE", global = true, value_parser = key_and_value)]
    pub read: Vec<(String, String)>,
    #[command(flatten, next_help_heading = "Job")]
    pub job: JobFlags,
    #[command(flatten, next_help_heading = "Output")]
    pub outputs: Outputs,
    /// Print the job as one line of JSON, and nothing else
    #[arg(long, global = true)]
    pub json: bool,
    /// Print no progress and no report
    #[arg(short, long, global = true)]
    pub quiet: bool,
    #[command(flatten, next_help_heading = "Where to solve")]
    pub login: Login,
    /// Print the id of the job on the server, and do not wait for it
    #[arg(long, global = true)]
    pub detach: bool,
    /// Solve in this process even if PURSUIT_SERVER is set
    #[arg(long, global = true)]
    pub local: bool,
    /// Compute threads, for a solve in this process [default: the core count]
    #[arg(long, env = "PURSUIT_THREADS", value_name = "COUNT", global = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// Whether the report is cut down to what a reader of predictions must know.
    #[arg(skip)]
    pub only_warns: bool,
}

impl Options {
    /// Solves the job that `describe` makes of the user's files.
    pub fn solve(&self, describe: impl FnOnce(&mut Files) -> Result<Json>) -> Result<Exit> {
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
                let interrupted = on_interrupt(|| ())?;
                let (job, source) = local::solve(&request, &sources, interrupted.clone(), bar)?;
                self.deliver(&job, &request, &source, &destinations, interrupted.load(Relaxed))
            }
        }
    }

    fn solve_on(&self, remote: &Remote, request: &Json, bar: Bar, destinations: &Destinations) -> Result<Exit> {
        // An interruption during the submission waits for the id, so that no job is left running unseen.
        let ((tell, submitted), canceller) = (mpsc::channel(), remote.clone());
        let interrupted = on_interrupt(move || {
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
            follow::watch(remote, id, &job, bar).map_err(|failure| failure.context(format!("following job {id}")))?;
        self.deliver(&job, request, &follow::outputs_of(remote, id), destinations, interrupted.load(Relaxed))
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

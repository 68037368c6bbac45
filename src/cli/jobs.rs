//! `pursuit jobs`: the jobs on a server.

use std::io;
use std::process::ExitCode;

use clap::Subcommand;
use clap::builder::PossibleValuesParser;
use serde_json::{Value as Json, json};
use uuid::Uuid;

use super::exit::Exit;
use super::outputs::{Outputs, Source};
use super::progress::Bar;
use super::remote::{Login, Remote};
use super::{report, terminal};
use crate::failure::{Code, Failure, Result};
use crate::job::State;

/// The most jobs that a server lists at once.
const PAGE: usize = 1000;

const EXAMPLES: &str = "The server is http://127.0.0.1:8080 unless --server or PURSUIT_SERVER names another.

Examples:
  pursuit jobs list --state running
  pursuit jobs watch ID && pursuit jobs fetch ID -o x.csv
  pursuit jobs show ID --json | jq .result.summary";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Jobs {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    login: Login,
    /// Print JSON, as the API gives it
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// List jobs, newest first
    #[command(after_help = "Example:\n  pursuit jobs list --kind lasso --state failed")]
    List(Filter),
    /// Show a job as it stands
    #[command(after_help = "Example:\n  pursuit jobs show ID --json | jq .result.summary")]
    Show {
        /// The job
        id: Uuid,
    },
    /// Follow a job to its end, and exit as `solve` does. Ctrl-C leaves the job running
    #[command(after_help = "With --json, each event is a line:\n  pursuit jobs watch ID --json | jq .data.gap")]
    Watch {
        /// The job
        id: Uuid,
    },
    /// Stop jobs; each keeps the best point that it reached
    #[command(after_help = "Example:\n  pursuit jobs cancel ID && pursuit jobs fetch ID -o best.csv")]
    Cancel {
        /// The jobs
        #[arg(required = true)]
        id: Vec<Uuid>,
    },
    /// Save the outputs of an ended job
    #[command(after_help = "Examples:\n  pursuit jobs fetch ID -o x.csv -o dual.npy\n  pursuit jobs fetch ID -o all/")]
    Fetch {
        /// The job
        id: Uuid,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// Remove ended jobs, with their histories and outputs
    Delete {
        /// The jobs
        #[arg(required = true)]
        id: Vec<Uuid>,
    },
}

#[derive(clap::Args)]
struct Filter {
    /// Only jobs in this state
    #[arg(long, value_parser = PossibleValuesParser::new(State::ALL.map(State::name)))]
    state: Option<String>,
    /// Only jobs of this kind
    #[arg(long)]
    kind: Option<String>,
    /// The most jobs to list
    #[arg(long, value_name = "COUNT", default_value_t = 20)]
    limit: usize,
}

impl Jobs {
    pub fn run(self) -> ExitCode {
        Exit::conclude(self.login.connect().and_then(|remote| self.act(&remote)), self.json)
    }

    fn act(&self, remote: &Remote) -> Result<Exit> {
        let get = |id| remote.get(&format!("/v1/jobs/{id}"));
        let show = |job: Json| terminal::print(if self.json { job.to_string() } else { report::describe(&job) });
        match &self.action {
            Action::List(filter) => {
                let jobs = filter.list(remote)?;
                terminal::print(if self.json { json!({"jobs": jobs}).to_string() } else { report::list(&jobs) })?;
            }
            Action::Show { id } => show(get(id)?)?,
            Action::Watch { id } if self.json => {
                return Ok(Exit::of(&remote.follow(*id, |event| terminal::print(json!(event)))?));
            }
            Action::Watch { id } => {
                let job = watch(remote, *id, &get(id)?, Bar::new(true))?;
                terminal::print(report::describe(&job))?;
                return Ok(Exit::of(&job));
            }
            Action::Cancel { id } => id.iter().try_for_each(|id| show(remote.cancel(*id)?))?,
            Action::Delete { id } => id.iter().try_for_each(|id| remote.delete(*id))?,
            Action::Fetch { id, outputs } => fetch(remote, *id, &get(id)?, outputs)?,
        }
        Ok(Exit::Success)
    }
}

impl Filter {
    fn list(&self, remote: &Remote) -> Result<Vec<Json>> {
        let (mut jobs, mut cursor) = (Vec::new(), None);
        while jobs.len() < self.limit {
            let limit = Some(PAGE.min(self.limit - jobs.len()).to_string());
            let query = [("state", &self.state), ("kind", &self.kind), ("limit", &limit), ("cursor", &cursor)];
            let query = serde_urlencoded::to_string(query).map_err(Failure::internal)?;
            let page = remote.get(&format!("/v1/jobs?{query}"))?;
            jobs.extend(report::items(&page["jobs"]).cloned());
            cursor = page["next_cursor"].as_str().map(String::from);
            if cursor.is_none() {
                break;
            }
        }
        Ok(jobs)
    }
}

/// Returns the job once it has ended.
pub(super) fn watch(remote: &Remote, id: Uuid, job: &Json, mut bar: Bar) -> Result<Json> {
    remote.follow(id, |event| {
        bar.show_event(event, job);
        Ok(())
    })
}

pub(super) fn outputs_of(remote: &Remote, id: Uuid) -> Box<Source<'_>> {
    Box::new(move |name, format, out| Ok(io::copy(&mut remote.download(id, name, format)?, out).map(drop)?))
}

fn fetch(remote: &Remote, id: Uuid, job: &Json, outputs: &Outputs) -> Result<()> {
    let text = |key| job[key].as_str().unwrap_or_default();
    let destinations = outputs.check(text("kind"))?;
    if destinations.is_empty() {
        return Err(Failure::invalid("--output", "is required: a file such as x.csv, or a folder such as results/"));
    } else if job["result"].is_null() {
        return Err(Failure::new(Code::NotFound, format!("job {id} is {}, and has no outputs", text("state"))));
    }
    destinations.save(job, &outputs_of(remote, id), false)
}

//! `pursuit jobs`: the jobs on a server.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Subcommand;
use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser};
use serde::Serialize;
use serde_json::{Value as Json, json};
use uuid::Uuid;

use super::exit::Exit;
use super::follow::{events_of, outputs_of, watch};
use super::outputs::Outputs;
use super::pictures::{self, Scale};
use super::progress::Bar;
use super::remote::{Event, Login, Remote};
use super::solve::batch::Batch;
use super::text::items;
use super::{report, terminal};
use crate::failure::{Code, Failure, Result};
use crate::job::State;

/// The most jobs that a server lists at once.
const PAGE: usize = 1000;

const EXAMPLES: &str = "The server is http://127.0.0.1:8080 unless --server or PURSUIT_SERVER names another.

Examples:
  pursuit jobs list --state running
  pursuit jobs watch ID && pursuit jobs fetch ID -o x.csv
  pursuit jobs show ID --json | jq .result.summary
  pursuit jobs submit sweep.json --tag sweep && pursuit jobs watch --tag sweep";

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
    List {
        #[command(flatten)]
        filter: Filter,
        /// The most jobs to list
        #[arg(long, value_name = "COUNT", default_value_t = 20)]
        limit: usize,
    },
    /// Queue the jobs in a file, all or none, and print their ids
    Submit(Batch),
    /// Show a job as it stands
    #[command(after_help = "Example:\n  pursuit jobs show ID --json | jq .result.summary")]
    Show {
        /// The job
        id: Uuid,
    },
    /// Follow a job to its end, and exit as `solve` does; or wait for all with a tag. Ctrl-C leaves them running
    #[command(after_help = "With --json, each event is a line:\n  pursuit jobs watch ID --json | jq .data.gap")]
    Watch {
        /// The job
        #[arg(required_unless_present = "tag", conflicts_with = "tag")]
        id: Option<Uuid>,
        /// Wait for every job with this tag, list them, and exit as the worst does
        #[arg(long, value_parser = NonEmptyStringValueParser::new())]
        tag: Option<String>,
    },
    /// Print each change of state of your jobs, past and to come, until Ctrl-C
    Events {
        /// Only jobs with this tag
        #[arg(long, value_parser = NonEmptyStringValueParser::new())]
        tag: Option<String>,
    },
    /// Stop jobs; each keeps the best point that it reached
    #[command(
        after_help = "Examples:\n  pursuit jobs cancel ID && pursuit jobs fetch ID -o best.csv\n  pursuit jobs cancel --tag sweep"
    )]
    Cancel(Selection),
    /// Save the outputs of an ended job
    #[command(after_help = "Examples:\n  pursuit jobs fetch ID -o x.csv -o dual.npy\n  pursuit jobs fetch ID -o all/")]
    Fetch {
        /// The job
        id: Uuid,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// Remove ended jobs, with their histories and outputs
    Delete(Selection),
}

/// By id, or by a filter.
#[derive(clap::Args)]
struct Selection {
    /// The jobs
    #[arg(required_unless_present = "Filter", conflicts_with = "Filter")]
    id: Vec<Uuid>,
    #[command(flatten)]
    filter: Filter,
}

#[derive(Default, clap::Args, Serialize)]
struct Filter {
    /// Only jobs in this state
    #[arg(long, value_parser = PossibleValuesParser::new(State::ALL.map(State::name)))]
    state: Option<String>,
    /// Only jobs of this kind
    #[arg(long)]
    kind: Option<String>,
    /// Only jobs with this tag
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    tag: Option<String>,
    /// Only jobs of this name
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,
}

impl Jobs {
    pub fn run(self) -> ExitCode {
        Exit::conclude(self.login.connect().and_then(|remote| self.act(&remote)), self.json)
    }

    fn act(&self, remote: &Remote) -> Result<Exit> {
        let get = |id| remote.get(&format!("/v1/jobs/{id}"));
        let show = |job: Json| terminal::print(if self.json { job.to_string() } else { report::describe(&job) });
        let list = |jobs: &[Json]| {
            terminal::print(if self.json { json!({"jobs": jobs}).to_string() } else { report::list(jobs) })
        };
        let count = |reply: Json, done| {
            terminal::print(if self.json { reply.to_string() } else { format!("{done} {}", reply[done]) })
        };
        match &self.action {
            Action::List { filter, limit } => list(&filter.list(remote, *limit)?)?,
            Action::Submit(batch) if self.json => terminal::print(batch.submit(remote)?)?,
            Action::Submit(batch) => {
                let reply = batch.submit(remote)?;
                items(&reply["jobs"]).try_for_each(|job| terminal::print(job["id"].as_str().unwrap_or_default()))?;
            }
            Action::Show { id } => show(get(id)?)?,
            Action::Watch { id: None, tag } => {
                let jobs = Filter { tag: tag.clone(), ..Filter::default() }.wait(remote)?;
                list(&jobs)?;
                return Ok(Exit::worst(&jobs));
            }
            Action::Watch { id: Some(id), .. } if self.json => {
                return Ok(Exit::of(&remote.follow(&events_of(*id), |event| terminal::print(json!(event)))?));
            }
            Action::Watch { id: Some(id), .. } => {
                let job = watch(remote, *id, &get(id)?, Bar::new(true))?;
                terminal::print(report::describe(&job))?;
                return Ok(Exit::of(&job));
            }
            Action::Events { tag } => {
                let path = format!("/v1/events?{}", Filter { tag: tag.clone(), ..Filter::default() }.query()?);
                let line =
                    |event: &Event| if self.json { json!(event).to_string() } else { report::change(&event.data) };
                // The stream has no end, so a reader that has had enough must end the program.
                remote.follow(&path, |event| match writeln!(io::stdout(), "{}", line(event)) {
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => std::process::exit(0),
                    outcome => Ok(outcome?),
                })?;
            }
            Action::Cancel(Selection { id, filter }) if id.is_empty() => {
                count(remote.cancel_all(&filter.query()?)?, "cancelled")?
            }
            Action::Delete(Selection { id, filter }) if id.is_empty() => {
                count(remote.delete_all(&filter.query()?)?, "deleted")?
            }
            Action::Cancel(Selection { id, .. }) => id.iter().try_for_each(|id| show(remote.cancel(*id)?))?,
            Action::Delete(Selection { id, .. }) => id.iter().try_for_each(|id| remote.delete(*id))?,
            Action::Fetch { id, outputs } => fetch(remote, *id, &get(id)?, outputs)?,
        }
        Ok(Exit::Success)
    }
}

impl Filter {
    fn query(&self) -> Result<String> {
        serde_urlencoded::to_string(self).map_err(Failure::internal)
    }

    fn list(&self, remote: &Remote, limit: usize) -> Result<Vec<Json>> {
        let (mut jobs, mut cursor) = (Vec::new(), String::new());
        while jobs.len() < limit {
            let limit = PAGE.min(limit - jobs.len());
            let page = remote.get(&format!("/v1/jobs?{}&limit={limit}&cursor={cursor}", self.query()?))?;
            jobs.extend(items(&page["jobs"]).cloned());
            match page["next_cursor"].as_str() {
                Some(next) => cursor = next.into(),
                None => break,
            }
        }
        Ok(jobs)
    }

    /// The jobs, once all of them have ended.
    fn wait(&self, remote: &Remote) -> Result<Vec<Json>> {
        let bar = Bar::new(true);
        loop {
            let jobs = self.list(remote, usize::MAX)?;
            let open = Vec::from_iter(jobs.iter().filter(|job| job["finished_at"].is_null()));
            // Jobs mostly end in order, so the list is seldom read again.
            match open.first().and_then(|newest| newest["id"].as_str()) {
                Some(newest) => {
                    bar.say(&format!("{} of {} jobs have ended", jobs.len() - open.len(), jobs.len()));
                    remote.wait(newest)?;
                }
                None if jobs.is_empty() => return Err(Failure::new(Code::NotFound, "no job has it").at("--tag")),
                None => return Ok(jobs),
            }
        }
    }
}

fn fetch(remote: &Remote, id: Uuid, job: &Json, outputs: &Outputs) -> Result<()> {
    let text = |key| job[key].as_str().unwrap_or_default();
    let mut destinations = outputs.check(text("kind"))?;
    if destinations.is_empty() {
        return Err(Failure::invalid("--output", "is required: a file such as x.csv, or a folder such as results/"));
    } else if job["result"].is_null() {
        return Err(Failure::new(Code::NotFound, format!("job {id} is {}, and has no outputs", text("state"))));
    }
    // The input may have been deleted since, and then only `--range` can tell its scale.
    let input = pictures::input_of(&job["problem"]).and_then(|id| remote.get(&format!("/v1/arrays/{id}")).ok());
    destinations.follow(input.and_then(|input| Scale::of(&serde_json::from_value(input).ok()?)));
    destinations.save(job, &outputs_of(remote, id), false)
}

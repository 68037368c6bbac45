//! Reading the rows of jobs, and what to say of a job that is missing or has not ended.

use uuid::Uuid;

use crate::db::{Arg, Row, Timestamp};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, State};

/// The column that [`read_tags`] reads. No tag has a line break.
macro_rules! tags {
    () => {
        "(SELECT string_agg(tag, '\n' ORDER BY place) FROM job_tags WHERE job_id = jobs.id) AS tags"
    };
}
pub(super) const TAGS: &str = tags!();

/// What [`read_job`] reads, but for `result`.
pub(super) const JOB_COLUMNS: &str = concat!(
    "id, name, kind, priority, state, attempts, cancel_requested, created_at, started_at, finished_at, problem, solver,
     progress, error, (SELECT url FROM webhooks WHERE webhooks.id = jobs.id) AS webhook,
     (SELECT delivery FROM webhooks WHERE webhooks.id = jobs.id) AS delivery, ",
    tags!()
);

pub(super) fn read_job(row: &Row) -> Result<Job> {
    let time = |column| Ok::<_, Failure>(row.get::<Option<i64>>(column)?.map(Timestamp));
    Ok(Job {
        id: row.uuid("id")?,
        name: row.get("name")?,
        tags: read_tags(row)?,
        kind: row.get("kind")?,
        priority: row.get("priority")?,
        state: read_state(row)?,
        attempts: row.get("attempts")?,
        cancel_requested: row.flag("cancel_requested")?,
        created_at: Timestamp(row.get("created_at")?),
        started_at: time("started_at")?,
        finished_at: time("finished_at")?,
        problem: row.json("problem")?,
        solver: row.json("solver")?,
        progress: row.json("progress")?,
        result: row.json("result")?,
        error: row.json("error")?,
        webhook: row.get("webhook")?,
        delivery: row.json("delivery")?,
    })
}

pub(super) fn read_tags(row: &Row) -> Result<Vec<String>> {
    Ok(row.get::<Option<&str>>("tags")?.unwrap_or_default().lines().map(String::from).collect())
}

/// Rows of one id each.
pub(super) fn by_id(jobs: impl IntoIterator<Item = Uuid>) -> Vec<[Arg; 1]> {
    jobs.into_iter().map(|job| [job.into()]).collect()
}

pub(super) fn read_state(row: &Row) -> Result<State> {
    let name: &str = row.get("state")?;
    State::ALL.into_iter().find(|state| state.name() == name).ok_or_else(|| Failure::internal("an unknown state"))
}

pub(super) fn not_found(id: Uuid) -> Failure {
    Failure::new(Code::NotFound, format!("there is no job {id}"))
}

pub(super) fn not_ended(state: State, advice: &str) -> Failure {
    Failure::new(Code::JobNotEnded, format!("the job is still {}; {advice}", state.name()))
}

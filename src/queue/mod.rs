//! The queue: every operation on jobs, as SQL. The database is the truth, and signals only wake people up.

mod changes;
mod checkpoint;
mod claim;
mod dependents;
mod feed;
mod history;
mod insert;
mod key;
mod lease;
mod list;
mod lookup;
mod policy;
mod submit;
mod transition;
mod turns;
mod webhooks;
mod withdraw;

use std::collections::BTreeSet;
use std::pin::pin;

use uuid::Uuid;

pub(crate) use changes::{JobChange, Start};
pub(crate) use claim::{Claim, Claims};
use feed::Feeds;
pub(crate) use lease::{Answer, Ending, Lease, Recovery, Renewal, Report, recover_all};
pub(crate) use list::Filter;
use lookup::Lookups;
pub(crate) use policy::Policy;
pub(crate) use submit::Submission;
pub(crate) use turns::Room;
pub(crate) use webhooks::{Outcome, Post};

use crate::db::{Arg, Database, Row, Statement, Subscription, Timestamp, Topic, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, Sources, State};
use crate::owner::Owner;
use crate::store::Store;

/// The column that [`read_tags`] reads. No tag has a line break.
macro_rules! tags {
    () => {
        "(SELECT string_agg(tag, '\n' ORDER BY place) FROM job_tags WHERE job_id = jobs.id) AS tags"
    };
}
const TAGS: &str = tags!();

/// What [`read_job`] reads, but for `result`.
const JOB_COLUMNS: &str = concat!(
    "id, name, kind, priority, state, attempts, cancel_requested, created_at, started_at, finished_at, problem, solver,
     progress, error, (SELECT url FROM webhooks WHERE webhooks.id = jobs.id) AS webhook,
     (SELECT delivery FROM webhooks WHERE webhooks.id = jobs.id) AS delivery, ",
    tags!()
);

#[derive(Clone)]
pub(crate) struct Queue {
    db: Database,
    store: Store,
    policy: Policy,
    feeds: Feeds,
    lookups: Lookups,
}

impl Queue {
    pub fn new(db: Database, store: Store, policy: Policy) -> Self {
        Self { lookups: Lookups::spawn(db.clone()), db, store, policy, feeds: Feeds::default() }
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Whether other nodes use the same database.
    pub fn is_shared(&self) -> bool {
        self.db.is_shared()
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub async fn get(&self, owner: &Owner, id: Uuid) -> Result<Job> {
        read_job(&self.db.read_one(select_job(owner, id)).await?.ok_or_else(|| not_found(id))?)
    }

    /// The job, once it has ended or `patience` has run out.
    pub async fn wait(&self, owner: &Owner, id: Uuid, patience: impl Future<Output = ()>) -> Result<Job> {
        let ended = self.db.subscribe(Topic::Ended(id));
        let job = self.get(owner, id).await?;
        if job.state.has_ended() {
            return Ok(job);
        }
        self.await_end(id, ended, patience).await
    }

    async fn await_end(&self, id: Uuid, mut ended: Subscription, patience: impl Future<Output = ()>) -> Result<Job> {
        let mut patience = pin!(patience);
        loop {
            tokio::select! {
                () = ended.changed() => {}
                () = &mut patience => return self.lookups.get(id).await,
            }
            let job = self.lookups.get(id).await?;
            if job.state.has_ended() {
                return Ok(job);
            }
        }
    }

    /// The id of the array that is the job's output `name`.
    pub async fn output(&self, owner: &Owner, id: Uuid, name: &str) -> Result<String> {
        let state = self.position(owner, id).await?.state;
        let query =
            sql("SELECT output, array_id FROM job_arrays WHERE job_id = $1 AND output NOT IN ('', '*')").bind(id);
        let outputs = self.db.read(query).await?;
        let names = outputs.iter().map(|row| row.get("output")).collect::<Result<Vec<&str>>>()?;
        match names.iter().position(|known| *known == name) {
            Some(k) => outputs[k].get("array_id"),
            None if !state.has_ended() => Err(not_ended(state, "its outputs come when it ends")),
            None if names.is_empty() => Err(Failure::new(Code::NotFound, "the job ended with no outputs")),
            None => Err(Failure::new(Code::NotFound, format!("no output {name:?}; there are {}", names.join(", ")))),
        }
    }

    /// How many jobs are queued and how many running, of all owners.
    pub async fn depth(&self) -> Result<[(State, i64); 2]> {
        let query = sql("SELECT (SELECT CAST(coalesce(sum(queued), 0) AS BIGINT) FROM backlogs) AS queued,
                                (SELECT count(*) FROM jobs WHERE state = 'running') AS running");
        let row = self.db.read_one(query).await?.ok_or_else(|| Failure::internal("a count returned no row"))?;
        Ok([(State::Queued, row.get("queued")?), (State::Running, row.get("running")?)])
    }

    /// Whether the database answers.
    pub async fn ping(&self) -> Result<()> {
        self.db.read(sql("SELECT id FROM jobs LIMIT 1")).await.map(drop)
    }

    /// Loads those of `ids` that exist. Planning names the field of any that is missing.
    pub async fn sources(&self, owner: &Owner, ids: BTreeSet<String>) -> Result<Sources> {
        let mut sources = Sources::new();
        for id in ids {
            match self.store.load(owner, &id).await {
                Ok(dataset) => drop(sources.insert(id, dataset)),
                Err(failure) if failure.code == Code::NotFound => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(sources)
    }
}

fn select_job(owner: &Owner, id: Uuid) -> Statement {
    sql(format!("SELECT {JOB_COLUMNS}, result FROM jobs WHERE id = $1 AND owner = $2")).bind(id).bind(owner.name())
}

fn read_job(row: &Row) -> Result<Job> {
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

fn read_tags(row: &Row) -> Result<Vec<String>> {
    Ok(row.get::<Option<&str>>("tags")?.unwrap_or_default().lines().map(String::from).collect())
}

/// Rows of one id each.
fn by_id(jobs: impl IntoIterator<Item = Uuid>) -> Vec<[Arg; 1]> {
    jobs.into_iter().map(|job| [job.into()]).collect()
}

fn read_state(row: &Row) -> Result<State> {
    let name: &str = row.get("state")?;
    State::ALL.into_iter().find(|state| state.name() == name).ok_or_else(|| Failure::internal("an unknown state"))
}

fn not_found(id: Uuid) -> Failure {
    Failure::new(Code::NotFound, format!("there is no job {id}"))
}

fn not_ended(state: State, advice: &str) -> Failure {
    Failure::new(Code::JobNotEnded, format!("the job is still {}; {advice}", state.name()))
}

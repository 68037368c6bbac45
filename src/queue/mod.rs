//! The queue: every operation on jobs, as SQL. The database is the truth, and signals only wake people up.

mod checkpoint;
mod claim;
mod feed;
mod history;
mod insert;
mod lease;
mod lookup;
mod policy;
mod submit;
mod turns;
mod withdraw;

use std::collections::BTreeSet;
use std::pin::pin;

use uuid::Uuid;

pub(crate) use claim::{Claim, Claims};
use feed::Feeds;
pub(crate) use history::Follower;
pub(crate) use lease::{Answer, Ending, Lease, Recovery, Renewal, Report, recover_all};
use lookup::Lookups;
pub(crate) use policy::Policy;
pub(crate) use submit::Submission;
pub(crate) use turns::Room;

use crate::db::{Database, Row, Statement, Subscription, Timestamp, Topic, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, Sources, State};
use crate::owner::Owner;
use crate::store::Store;

/// What [`read_job`] reads, but for `result`.
const JOB_COLUMNS: &str = "id, name, kind, priority, state, attempts, cancel_requested, created_at, started_at, \
                           finished_at, problem, solver, progress, error";

#[derive(Clone)]
pub(crate) struct Queue {
    db: Database,
    store: Store,
    policy: Policy,
    feeds: Feeds,
    lookups: Lookups,
}

/// Which jobs to list.
pub(crate) struct Filter {
    pub state: Option<State>,
    pub kind: Option<String>,
    /// Only jobs older than this one.
    pub before: Option<Uuid>,
    pub limit: u64,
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

    /// Newest first, without the values and labels of outputs.
    pub async fn list(&self, owner: &Owner, filter: Filter) -> Result<Vec<Job>> {
        // The indexes are by state first, so this merges one ordered run of ids for each state. PostgreSQL
        // would read each run whole if it had no limit of its own.
        let mut query = sql(format!("SELECT {JOB_COLUMNS}, brief_result AS result FROM jobs WHERE id IN ("));
        let states = State::ALL.into_iter().filter(|state| filter.state.is_none_or(|wanted| wanted == *state));
        for (k, state) in states.enumerate() {
            query = (query.then(if k == 0 { "" } else { " UNION ALL " }))
                .then("SELECT id FROM (SELECT id FROM jobs WHERE state = '")
                .then(state.name())
                .then_bind("' AND owner = ", owner.name())
                .then_bind_some(" AND kind = ", filter.kind.as_deref())
                .then_bind_some(" AND id < ", filter.before)
                .then_bind(" ORDER BY id DESC LIMIT ", filter.limit)
                .then(") AS run");
        }
        let query = query.then_bind(" ORDER BY id DESC LIMIT ", filter.limit).then(") ORDER BY id DESC");
        self.db.read(query).await?.iter().map(read_job).collect()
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
    })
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

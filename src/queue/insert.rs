//! The commit that accepts jobs. Those that arrive together share their statements.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use serde_json::value::RawValue;
use uuid::Uuid;

use super::history::FIRST_EVENT;
use super::{JOB_COLUMNS, read_job};
use crate::db::{Arg, Batch, Row, Statement, Timestamp, Topic, Transaction, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, State};
use crate::owner::Owner;
use crate::store::{self, Staged};

/// An idempotency key, and the request that it came with.
pub(super) struct Key {
    pub text: String,
    pub fingerprint: String,
}

impl Key {
    /// A query for the job that an earlier request with this key made.
    pub fn lookup(&self, owner: &Owner) -> Statement {
        sql(format!("SELECT {JOB_COLUMNS}, result, fingerprint FROM jobs WHERE owner = $1 AND idempotency_key = $2"))
            .bind(owner.name())
            .bind(self.text.as_str())
    }

    /// The job that [`Self::lookup`] found, if the requests are the same.
    pub fn earlier_job(&self, row: &Row) -> Result<Job> {
        self.repeat(read_job(row)?, row.get("fingerprint")?)
    }

    fn repeat(&self, job: Job, fingerprint: &str) -> Result<Job> {
        if fingerprint != self.fingerprint {
            let detail = format!("this key made job {} from a different request; use a new key", job.id);
            return Err(Failure::new(Code::IdempotencyKeyReused, detail).at("Idempotency-Key"));
        }
        Ok(job)
    }
}

pub(super) struct Insert {
    pub id: Uuid,
    pub owner: Owner,
    pub name: Option<String>,
    pub priority: i64,
    pub kind: String,
    pub problem: Box<RawValue>,
    pub solver: Box<RawValue>,
    pub memory_bytes: u64,
    pub max_queued: u64,
    pub key: Option<Key>,
    /// The id of every array that the job reads.
    pub inputs: BTreeSet<String>,
    /// Those of them that came with the request.
    pub arrays: Vec<Staged>,
}

impl Insert {
    /// The inputs that were in the store when the job was checked.
    fn stored_inputs(&self) -> impl Iterator<Item = &str> {
        self.inputs.iter().map(String::as_str).filter(|id| !self.arrays.iter().any(|array| array.id == *id))
    }

    /// The answer to a request whose key has been used: before this transaction, or by one of `accepted` within it.
    async fn repeated(&self, accepted: &[&Self], tx: &mut Transaction) -> Result<Option<Result<Job>>> {
        let Some(key) = &self.key else { return Ok(None) };
        for first in accepted.iter().filter(|first| first.owner == self.owner) {
            if let Some(Key { fingerprint, .. }) = first.key.as_ref().filter(|used| used.text == key.text) {
                return Ok(Some(key.repeat(first.job(tx.now()), fingerprint)));
            }
        }
        Ok(tx.run_one(key.lookup(&self.owner)).await?.map(|row| key.earlier_job(&row)))
    }

    fn check(&self, queued: u64, existing: &HashSet<String>) -> Result<()> {
        if queued >= self.max_queued {
            let detail = format!("you have {queued} jobs queued, which is the limit; wait for some, or cancel some");
            return Err(Failure::new(Code::QueueFull, detail));
        }
        match self.stored_inputs().find(|id| !existing.contains(*id)) {
            Some(id) => Err(Failure::invalid("problem", format!("the array {id:?} has been deleted; upload it again"))),
            None => Ok(()),
        }
    }

    fn row(&self, now: Timestamp) -> [Arg; 13] {
        [
            self.id.into(),
            self.owner.name().into(),
            self.name.as_deref().into(),
            self.kind.as_str().into(),
            self.priority.into(),
            State::Queued.name().into(),
            FIRST_EVENT.into(),
            self.memory_bytes.into(),
            self.key.as_ref().map(|key| key.text.as_str()).into(),
            self.key.as_ref().map(|key| key.fingerprint.as_str()).into(),
            now.into(),
            self.solver.get().into(),
            self.problem.get().into(),
        ]
    }

    fn job(&self, now: Timestamp) -> Job {
        Job {
            id: self.id,
            name: self.name.clone(),
            kind: self.kind.clone(),
            priority: self.priority,
            state: State::Queued,
            attempts: 0,
            cancel_requested: false,
            created_at: now,
            started_at: None,
            finished_at: None,
            problem: self.problem.clone(),
            solver: self.solver.clone(),
            progress: None,
            result: None,
            error: None,
        }
    }
}

impl Batch for Insert {
    /// A refusal has written nothing, so it need not undo its neighbours.
    type Output = Result<Job>;

    async fn apply_all(inserts: &[&Self], tx: &mut Transaction) -> Result<Vec<Result<Job>>> {
        let mut backlogs = backlogs(inserts, tx).await?;
        let existing = existing_inputs(inserts, tx).await?;
        let (mut answers, mut accepted, now) = (Vec::new(), Vec::new(), tx.now());
        for &insert in inserts {
            if let Some(answer) = insert.repeated(&accepted, tx).await? {
                answers.push(answer);
                continue;
            }
            let queued = backlogs.entry(insert.owner.clone()).or_default();
            answers.push(insert.check(*queued, &existing).map(|()| {
                *queued += 1;
                accepted.push(insert);
                insert.job(now)
            }));
        }

        let (mut jobs, mut arrays, mut holds) = (Vec::new(), Vec::new(), Vec::new());
        for insert in accepted {
            jobs.push(insert.row(now));
            arrays.extend(&insert.arrays);
            holds.extend(insert.inputs.iter().map(|id| [insert.id.into(), id.as_str().into(), Arg::from("")]));
            tx.notify(Topic::Queued);
        }
        let insert = sql("INSERT INTO jobs (id, owner, name, kind, priority, state, last_event, memory_bytes,
                                            idempotency_key, fingerprint, created_at, solver, problem) VALUES");
        tx.run_rows(insert, jobs, "").await?;
        store::insert(tx, arrays).await?;
        tx.run_rows(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES"), holds, "").await?;
        Ok(answers)
    }
}

/// How many jobs each of the owners has queued.
async fn backlogs(inserts: &[&Insert], tx: &mut Transaction) -> Result<BTreeMap<Owner, u64>> {
    let owners = BTreeSet::from_iter(inserts.iter().map(|insert| insert.owner.name()));
    let owners = owners.into_iter().map(|owner| [owner.into()]).collect();
    let rows = tx.run_rows(sql("SELECT owner, queued FROM backlogs WHERE owner IN (VALUES"), owners, ")").await?;
    rows.iter().map(|row| Ok((Owner(row.get("owner")?), row.get::<i64>("queued")?.unsigned_abs()))).collect()
}

/// The inputs that have not been deleted since their jobs were checked, which showed whose they are.
async fn existing_inputs(inserts: &[&Insert], tx: &mut Transaction) -> Result<HashSet<String>> {
    let ids = BTreeSet::from_iter(inserts.iter().flat_map(|insert| insert.stored_inputs()));
    let ids = ids.into_iter().map(|id| [id.into()]).collect();
    let rows = tx.run_rows(sql("SELECT id FROM arrays WHERE id IN (VALUES"), ids, ")").await?;
    rows.iter().map(|row| row.get("id")).collect()
}

//! Accepting a job: check it, store its arrays, and commit it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tokio::task::spawn_blocking;
use uuid::Uuid;

use super::history::FIRST_EVENT;
use super::{JOB_COLUMNS, Queue, read_job};
use crate::array::Dataset;
use crate::db::{Arg, Topic, Transaction, Write, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, JobRequest, Sources, Spec};
use crate::owner::Owner;
use crate::store::{self, Staged, Store};

/// The most arrays that one job may refer to.
const ARRAYS: usize = 1000;

pub(crate) struct Submission {
    pub owner: Owner,
    pub request: JobRequest,
    /// The files that came with the request, by name.
    pub parts: BTreeMap<String, Dataset>,
    pub idempotency_key: Option<String>,
}

impl Queue {
    /// Returns once the job is on disk. A refused job leaves nothing behind.
    pub async fn submit(&self, mut submission: Submission) -> Result<Job> {
        let spec = submission.request.take_spec();
        let sources = self.sources(&submission.owner, within_limit(spec.array_ids())?).await?;
        let store = self.store.clone();
        let insert = spawn_blocking(move || prepare(&store, submission, spec, sources)).await??;
        self.db.write(insert).await
    }
}

fn within_limit(ids: BTreeSet<String>) -> Result<BTreeSet<String>> {
    match ids.len() {
        0..=ARRAYS => Ok(ids),
        count => Err(Failure::invalid("problem", format!("holds {count} arrays; a job may have at most {ARRAYS}"))),
    }
}

fn prepare(store: &Store, submission: Submission, mut spec: Spec, mut sources: Sources) -> Result<Insert> {
    let Submission { owner, request, parts, idempotency_key } = submission;
    let mut arrays = Vec::new();
    let mut stage = |dataset: &Arc<Dataset>| {
        let staged = store.stage(&owner, dataset)?;
        let id = staged.id.clone();
        arrays.push(staged);
        Ok(id)
    };

    let mut part_ids = BTreeMap::new();
    for (name, dataset) in parts {
        let dataset = Arc::new(dataset);
        let id = stage(&dataset)?;
        sources.insert(id.clone(), dataset);
        part_ids.insert(name, id);
    }
    if !part_ids.is_empty() {
        spec.replace_parts(&part_ids);
    }
    let plan = spec.plan_and_store(&sources, &mut |array| stage(&Arc::new(array.clone().into())))?;

    let inputs = within_limit(spec.array_ids())?;
    if let Some((name, _)) = part_ids.iter().find(|(_, id)| !inputs.contains(*id)) {
        let detail = format!("the job does not use this part; refer to it as {{\"part\": {name:?}}}, or leave it out");
        return Err(Failure::invalid(name, detail));
    }
    Ok(Insert {
        name: request.name,
        priority: request.priority.unwrap_or_default().into(),
        kind: spec.kind().into(),
        problem: serde_json::to_string(&spec.problem)?,
        solver: serde_json::to_string(&spec.solver)?,
        memory_bytes: plan.memory_bytes,
        owner,
        idempotency_key,
        inputs,
        arrays,
    })
}

struct Insert {
    owner: Owner,
    name: Option<String>,
    priority: i64,
    kind: String,
    problem: String,
    solver: String,
    memory_bytes: u64,
    idempotency_key: Option<String>,
    /// The id of every array that the job reads.
    inputs: BTreeSet<String>,
    /// Those of them that came with the request.
    arrays: Vec<Staged>,
}

impl Insert {
    /// Arrays appear by id, so white space and multipart boundaries make no difference.
    fn fingerprint(&self) -> Result<String> {
        let request = serde_json::to_vec(&(&self.name, self.priority, &self.problem, &self.solver))?;
        Ok(blake3::hash(&request).to_string())
    }

    /// The job that an earlier request with the same key made.
    async fn earlier(&self, tx: &mut Transaction, key: &str) -> Result<Option<Job>> {
        let query =
            format!("SELECT {JOB_COLUMNS}, result, fingerprint FROM jobs WHERE owner = $1 AND idempotency_key = $2");
        let Some(row) = tx.run_one(sql(query).bind(self.owner.name()).bind(key)).await? else { return Ok(None) };
        let job = read_job(&row)?;
        if row.get::<&str>("fingerprint")? != self.fingerprint()? {
            let detail = format!("this key made job {} from a different request; use a new key", job.id);
            return Err(Failure::new(Code::IdempotencyKeyReused, detail).at("Idempotency-Key"));
        }
        Ok(Some(job))
    }

    /// Holds the inputs against deletion, and makes sure that none went while the job was being checked.
    async fn hold_inputs(&self, tx: &mut Transaction, job: Uuid) -> Result<()> {
        if self.inputs.is_empty() {
            return Ok(());
        }
        let hold = sql("INSERT INTO job_arrays (job_id, array_id, output)
                        SELECT $1, id, '' FROM arrays WHERE owner = $2 AND id IN")
        .bind(job)
        .bind(self.owner.name())
        .then_rows([self.inputs.iter().map(|id| Arg::from(id.as_str()))])
        .then(" RETURNING array_id");
        if tx.run(hold).await?.len() < self.inputs.len() {
            return Err(Failure::invalid("problem", "an array that it refers to has been deleted; upload it again"));
        }
        Ok(())
    }
}

impl Write for Insert {
    type Output = Job;

    async fn apply(&self, tx: &mut Transaction) -> Result<Job> {
        let key = self.idempotency_key.as_deref();
        if let Some(key) = key
            && let Some(job) = self.earlier(tx, key).await?
        {
            return Ok(job);
        }
        let insert = sql(format!(
            "INSERT INTO jobs (id, owner, name, kind, priority, state, last_event, memory_bytes, idempotency_key,
                               fingerprint, created_at, solver, problem)
             VALUES ($1, $2, $3, $4, $5, 'queued', $6, $7, $8, $9, $10, $11, $12) RETURNING {JOB_COLUMNS}, result"
        ))
        .bind(Uuid::now_v7())
        .bind(self.owner.name())
        .bind(self.name.as_deref())
        .bind(self.kind.as_str())
        .bind(self.priority)
        .bind(FIRST_EVENT)
        .bind(self.memory_bytes)
        .bind(key)
        .bind(key.map(|_| self.fingerprint()).transpose()?)
        .bind(tx.now())
        .bind(self.solver.as_str())
        .bind(self.problem.as_str());
        let job = read_job(&tx.run_one(insert).await?.ok_or_else(|| Failure::internal("an insert returned no row"))?)?;
        store::insert(tx, &self.arrays).await?;
        self.hold_inputs(tx, job.id).await?;
        tx.notify(Topic::Queued);
        Ok(job)
    }
}

//! Accepting a job: check it, store its arrays, and commit it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::value::to_raw_value;
use tokio::task::spawn_blocking;
use uuid::Uuid;

use super::Queue;
use super::insert::{Insert, Key};
use crate::array::{Dataset, stored};
use crate::db::Topic;
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, JobRequest, Sources, Spec};
use crate::owner::Owner;
use crate::units::Bytes;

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
    pub async fn submit(&self, submission: Submission) -> Result<Job> {
        self.submit_and_wait(submission, None::<std::future::Ready<()>>).await
    }

    /// As [`Self::submit`]; then, given `patience`, as [`Self::wait`].
    pub async fn submit_and_wait(
        &self,
        submission: Submission,
        patience: Option<impl Future<Output = ()>>,
    ) -> Result<Job> {
        let (owner, id) = (submission.owner.clone(), Uuid::now_v7());
        // Subscribing before the job exists spares a read.
        let ended = self.db.subscribe(Topic::Ended(id));
        let job = self.accept(id, submission).await?;
        let latest = match patience {
            None => return Ok(job),
            Some(patience) if job.id != id => self.wait(&owner, job.id, patience).await,
            Some(patience) => self.await_end(id, ended, patience).await,
        };
        // The job has been accepted, and the caller must hear so even if it cannot be read again.
        Ok(latest.unwrap_or(job))
    }

    async fn accept(&self, id: Uuid, mut submission: Submission) -> Result<Job> {
        let mut key = None;
        if let Some(text) = submission.idempotency_key.take() {
            let fingerprint;
            (fingerprint, submission) =
                spawn_blocking(move || (submission.request.fingerprint(&submission.parts), submission)).await?;
            let key = key.insert(Key { text, fingerprint: fingerprint? });
            // A repeat is answered before any check, as its arrays may be gone by now, or the queue full.
            if let Some(row) = self.db.read_one(key.lookup(&submission.owner)).await? {
                return key.earlier_job(&row);
            }
        }
        let spec = submission.request.take_spec();
        let sources = self.sources(&submission.owner, within_limit(spec.array_ids())?).await?;
        let insert = if submission.parts.is_empty() && spec.is_slight() {
            prepare(self, id, key, submission, spec, sources)?
        } else {
            let queue = self.clone();
            spawn_blocking(move || prepare(&queue, id, key, submission, spec, sources)).await??
        };
        self.db.write_promptly(insert).await?
    }
}

fn within_limit(ids: BTreeSet<String>) -> Result<BTreeSet<String>> {
    match ids.len() {
        0..=ARRAYS => Ok(ids),
        count => Err(Failure::invalid("problem", format!("holds {count} arrays; a job may have at most {ARRAYS}"))),
    }
}

fn prepare(
    Queue { store, policy, .. }: &Queue,
    id: Uuid,
    key: Option<Key>,
    Submission { owner, request, parts, .. }: Submission,
    mut spec: Spec,
    mut sources: Sources,
) -> Result<Insert> {
    let referred_bytes: u64 = sources.values().map(|dataset| stored::encoded_len(dataset)).sum();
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
    let plan =
        spec.plan_and_store(&sources, policy.max_dimension, &mut |array| stage(&Arc::new(array.clone().into())))?;

    let inputs = within_limit(spec.array_ids())?;
    if let Some((name, _)) = part_ids.iter().find(|(_, id)| !inputs.contains(*id)) {
        let detail = format!("the job does not use this part; refer to it as {{\"part\": {name:?}}}, or leave it out");
        return Err(Failure::invalid(name, detail));
    }
    let input_bytes = referred_bytes + arrays.iter().map(|array| array.bytes).sum::<u64>();
    Ok(Insert {
        id,
        name: request.name,
        priority: request.priority.unwrap_or_default().into(),
        kind: spec.kind().into(),
        problem: to_raw_value(&spec.problem)?,
        solver: to_raw_value(&spec.solver)?,
        memory_bytes: within_budget(input_bytes, plan.memory_bytes, policy.memory_budget)?,
        max_queued: policy.max_queued_jobs,
        owner,
        key,
        inputs,
        arrays,
    })
}

/// The job's peak memory, unless it could never have that much.
fn within_budget(inputs: u64, solve: u64, budget: u64) -> Result<u64> {
    let peak = inputs.saturating_add(solve);
    if peak <= budget {
        return Ok(peak);
    }
    let [peak, inputs, solve, budget] = [peak, inputs, solve, budget].map(Bytes);
    let detail = format!(
        "the job needs about {peak} of memory ({inputs} of arrays and {solve} to solve), and the budget is {budget}; \
         make it smaller or sparse, or raise --memory-budget"
    );
    Err(Failure::new(Code::OverMemoryBudget, detail).at("problem"))
}

//! Accepting jobs: check them, store their arrays, and commit them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::value::to_raw_value;
use tokio::task::spawn_blocking;
use uuid::Uuid;

use super::claim::UNCHECKED;
use super::draft::Draft;
use super::handle::Queue;
use super::insert::{Insert, NewJob};
use super::key::Key;
use crate::array::{Dataset, stored};
use crate::db::Topic;
use crate::failure::{Failure, Result};
use crate::job::{Job, JobRequest, Sources, peak_memory};
use crate::owner::Owner;
use crate::solver::Array;

/// The most arrays that one job may refer to.
const ARRAYS: usize = 1000;
/// The same for a batch, all of whose arrays are open while it is checked.
const BATCH_ARRAYS: usize = 10_000;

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
        Submission { owner, request, parts, idempotency_key }: Submission,
        patience: Option<impl Future<Output = ()>>,
    ) -> Result<Job> {
        let (key, (request, parts)) =
            with_key(idempotency_key, (request, parts), |(request, parts)| request.fingerprint(parts)).await?;
        let id = Uuid::now_v7();
        // Subscribing before the job exists spares a read.
        let ended = self.db.subscribe(Topic::Ended(id));
        let job = self.accept(&owner, vec![Draft::new(id, None, request, parts)], key).await?.pop();
        let job = job.ok_or_else(|| Failure::internal("a submission made no job"))?;
        let latest = match patience {
            None => return Ok(job),
            Some(patience) if job.id != id => self.wait(&owner, job.id, patience).await,
            Some(patience) => self.await_end(id, ended, patience).await,
        };
        // The job has been accepted, and the caller must hear so even if it cannot be read again.
        Ok(latest.unwrap_or(job))
    }

    /// Accepts all of the jobs in one commit, or none.
    pub async fn submit_batch(
        &self,
        owner: &Owner,
        requests: Vec<JobRequest>,
        key: Option<String>,
    ) -> Result<Vec<Job>> {
        let fingerprint = |requests: &Vec<JobRequest>| {
            let each = requests.iter().map(|request| request.fingerprint(&BTreeMap::new()));
            Ok(blake3::hash(each.collect::<Result<String>>()?.as_bytes()).to_string())
        };
        let (key, requests) = with_key(key, requests, fingerprint).await?;
        let draft = |(index, request)| Draft::new(Uuid::now_v7(), Some(index), request, BTreeMap::new());
        self.accept(owner, requests.into_iter().enumerate().map(draft).collect(), key).await
    }

    async fn accept(&self, owner: &Owner, mut drafts: Vec<Draft>, key: Option<Key>) -> Result<Vec<Job>> {
        // A repeat is answered before any check, as its arrays may be gone by now, or the queue full.
        if let Some(key) = &key
            && let Some(earlier) = key.earlier_jobs(&self.db.read(key.lookup(owner)).await?)
        {
            return earlier;
        }
        self.find_parents(owner, &mut drafts).await?;
        let mut ids = BTreeSet::new();
        for draft in &drafts {
            ids.append(&mut within_limit(draft.spec.array_ids()).map_err(draft.blame())?);
        }
        if ids.len() > BATCH_ARRAYS {
            let detail =
                format!("refer to {} arrays, and the limit is {BATCH_ARRAYS}; send several batches", ids.len());
            return Err(Failure::invalid("jobs", detail));
        }
        let mut sources = self.sources(owner, ids).await?;

        let is_slight = matches!(&drafts[..], [draft] if draft.parts.is_empty() && draft.spec.is_slight());
        let (queue, owner) = (self.clone(), owner.clone());
        let check = move || {
            let mut jobs = Vec::with_capacity(drafts.len());
            for draft in drafts {
                let blame = draft.blame();
                jobs.push(queue.prepare(&owner, draft, &mut sources).map_err(blame)?);
            }
            Ok::<_, Failure>(Insert { owner, jobs, key, policy: queue.policy })
        };
        let insert = if is_slight { check()? } else { spawn_blocking(check).await?? };
        self.db.write_promptly(insert).await?
    }

    fn prepare(&self, owner: &Owner, draft: Draft, sources: &mut Sources) -> Result<NewJob> {
        let Draft { id, index, request, parts, mut spec, parents } = draft;
        spec.memory_budget = Some(self.policy.memory_budget);
        let referred = spec.array_ids();
        let referred_bytes: u64 =
            referred.iter().filter_map(|id| sources.get(id)).map(|set| stored::encoded_len(set)).sum();
        let mut arrays = Vec::new();
        let mut stage = |dataset: &Arc<Dataset>| {
            let staged = self.store.stage(owner, dataset)?;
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
        let (longest, store) = (self.policy.max_dimension, &mut |array: &Array| stage(&Arc::new(array.clone().into())));
        let plan = match parents.is_empty() {
            true => Some(spec.plan_and_store(sources, longest, store)?),
            false => spec.check_and_store(sources, longest, store).map(|()| None)?,
        };
        // A field that also names another job's output has not been read.
        if let Some(id) = referred.iter().find(|id| !sources.contains_key(*id)) {
            return Err(Failure::invalid("problem", format!("there is no array {id:?}; upload it first")));
        }

        let inputs = within_limit(spec.array_ids())?;
        if let Some((name, _)) = part_ids.iter().find(|(_, id)| !inputs.contains(*id)) {
            let detail =
                format!("the job does not use this part; refer to it as {{\"part\": {name:?}}}, or leave it out");
            return Err(Failure::invalid(name, detail));
        }
        let input_bytes = referred_bytes + arrays.iter().map(|array| array.bytes).sum::<u64>();
        let peak = peak_memory(input_bytes, plan.as_ref(), self.policy.memory_budget)?;
        Ok(NewJob {
            id,
            index,
            name: request.name,
            tags: request.tags.unwrap_or_default(),
            webhook: request.webhook,
            priority: request.priority.unwrap_or_default().into(),
            kind: spec.kind().into(),
            problem: to_raw_value(&spec.problem)?,
            solver: to_raw_value(&spec.solver)?,
            memory_bytes: if plan.is_some() { peak } else { UNCHECKED },
            parents,
            inputs,
            arrays,
        })
    }
}

/// Joins the text of a key, if there is one, to the fingerprint of its request.
async fn with_key<T: Send + 'static>(
    text: Option<String>,
    request: T,
    fingerprint: fn(&T) -> Result<String>,
) -> Result<(Option<Key>, T)> {
    let Some(text) = text else { return Ok((None, request)) };
    spawn_blocking(move || Ok((Some(Key { text, fingerprint: fingerprint(&request)? }), request))).await?
}

fn within_limit(ids: BTreeSet<String>) -> Result<BTreeSet<String>> {
    match ids.len() {
        0..=ARRAYS => Ok(ids),
        count => Err(Failure::invalid("problem", format!("holds {count} arrays; a job may have at most {ARRAYS}"))),
    }
}

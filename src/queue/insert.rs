//! The commit that accepts jobs. Those that arrive together share their statements.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::value::{RawValue, to_raw_value};
use uuid::Uuid;

use super::changes::Change;
use super::draft::blame;
use super::history::FIRST_EVENT;
use super::key::Key;
use super::policy::Policy;
use super::{dependents, transition};
use crate::db::{Arg, Batch, Row, Timestamp, Topic, Transaction, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Delivery, Job, State};
use crate::metrics::METRICS;
use crate::owner::Owner;
use crate::store::{self, Staged};

/// The jobs of one request, which are accepted or refused together.
pub(super) struct Insert {
    pub owner: Owner,
    pub jobs: Vec<NewJob>,
    pub key: Option<Key>,
    pub policy: Policy,
}

pub(super) struct NewJob {
    pub id: Uuid,
    /// Its place in its batch, if it came in one.
    pub index: Option<usize>,
    pub name: Option<String>,
    pub tags: Vec<String>,
    pub webhook: Option<String>,
    pub priority: i64,
    pub kind: String,
    pub problem: Box<RawValue>,
    pub solver: Box<RawValue>,
    pub memory_bytes: u64,
    /// The jobs that it waits for.
    pub parents: BTreeSet<Uuid>,
    /// The id of every array that the job reads.
    pub inputs: BTreeSet<String>,
    /// Those of them that came with the request.
    pub arrays: Vec<Staged>,
}

/// An owner's queued jobs, and those of them that wait for others.
#[derive(Default)]
struct Backlog {
    queued: u64,
    waiting: u64,
}

/// What the jobs refer to, as far as it has not been deleted since they were checked, which showed whose it is.
struct Existing {
    arrays: HashSet<String>,
    parents: HashMap<Uuid, State>,
}

impl NewJob {
    /// The inputs that were in the store when the job was checked.
    fn stored_inputs(&self) -> impl Iterator<Item = &str> {
        self.inputs.iter().map(String::as_str).filter(|id| !self.arrays.iter().any(|array| array.id == *id))
    }

    fn row(&self, Insert { owner, key, .. }: &Insert, is_parent: bool, now: Timestamp) -> [Arg; 15] {
        [
            self.id.into(),
            owner.name().into(),
            self.name.as_deref().into(),
            self.kind.as_str().into(),
            self.priority.into(),
            State::Queued.name().into(),
            FIRST_EVENT.into(),
            self.memory_bytes.into(),
            key.as_ref().map(|key| key.stored(self.index)).into(),
            key.as_ref().map(|key| key.fingerprint.as_str()).into(),
            now.into(),
            self.solver.get().into(),
            self.problem.get().into(),
            (!self.parents.is_empty()).into(),
            (is_parent || self.webhook.is_some()).into(),
        ]
    }

    fn job(&self, now: Timestamp) -> Result<Job> {
        Ok(Job {
            id: self.id,
            name: self.name.clone(),
            tags: self.tags.clone(),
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
            webhook: self.webhook.clone(),
            delivery: self.webhook.as_ref().map(|_| to_raw_value(&Delivery::default())).transpose()?,
        })
    }
}

impl Insert {
    fn answer(&self, now: Timestamp) -> Result<Vec<Job>> {
        self.jobs.iter().map(|job| job.job(now)).collect()
    }

    /// Whether the job is one of these, whose ids rise.
    fn holds(&self, id: Uuid) -> bool {
        self.jobs.binary_search_by_key(&id, |job| job.id).is_ok()
    }

    fn waiting(&self) -> u64 {
        self.jobs.iter().filter(|job| !job.parents.is_empty()).count() as u64
    }

    /// The answer to a request whose key has been used: before this transaction, or by one of `accepted` within it.
    async fn repeated(&self, accepted: &[&Self], tx: &mut Transaction) -> Result<Option<Result<Vec<Job>>>> {
        let Some(key) = &self.key else { return Ok(None) };
        for first in accepted.iter().filter(|first| first.owner == self.owner) {
            if let Some(Key { fingerprint, .. }) = first.key.as_ref().filter(|used| used.text == key.text) {
                return Ok(Some(key.repeat(first.answer(tx.now())?, fingerprint)));
            }
        }
        Ok(key.earlier_jobs(&tx.run(key.lookup(&self.owner)).await?))
    }

    /// Adds the jobs to `backlog`, unless they are refused.
    fn admit(&self, backlog: &mut Backlog, existing: &Existing) -> Result<()> {
        let Policy { max_queued_jobs, max_waiting_jobs, .. } = self.policy;
        let (queued, waiting) = (self.jobs.len() as u64, self.waiting());
        check_room("queued", backlog.queued, queued, max_queued_jobs)?;
        check_room("waiting for others", backlog.waiting, waiting, max_waiting_jobs)?;
        for job in &self.jobs {
            let refuse = |detail: String| Err(blame(job.index)(Failure::invalid("problem", detail)));
            if let Some(id) = job.stored_inputs().find(|id| !existing.arrays.contains(*id)) {
                return refuse(format!("the array {id:?} has been deleted; upload it again"));
            } else if let Some(id) =
                job.parents.iter().find(|id| !existing.parents.contains_key(id) && !self.holds(**id))
            {
                return refuse(format!("job {id} has been deleted"));
            }
        }
        backlog.queued += queued;
        backlog.waiting += waiting;
        Ok(())
    }
}

fn check_room(what: &str, present: u64, more: u64, limit: u64) -> Result<()> {
    if more > limit.max(1) {
        // No wait would help, so it is not a refusal that invites another try.
        let detail = format!("would have {more} jobs {what}, and the limit is {limit}; send smaller batches");
        Err(Failure::new(Code::TooLarge, detail).at("jobs"))
    } else if more > 0 && present + more > limit {
        let detail = format!("you have {present} jobs {what}, and the limit is {limit}; wait for some, or cancel some");
        Err(Failure::new(Code::QueueFull, detail))
    } else {
        Ok(())
    }
}

impl Batch for Insert {
    /// A refusal has written nothing that matters, so it need not undo its neighbours.
    type Output = Result<Vec<Job>>;

    async fn apply_all(inserts: &[&Self], tx: &mut Transaction) -> Result<Vec<Self::Output>> {
        let mut backlogs = backlogs(inserts, tx).await?;
        let existing = existing(inserts, tx).await?;
        let (mut answers, mut accepted) = (Vec::new(), Vec::new());
        for &insert in inserts {
            if let Some(answer) = insert.repeated(&accepted, tx).await? {
                answers.push(answer);
            } else if let Err(refusal) = insert.admit(backlogs.entry(insert.owner.clone()).or_default(), &existing) {
                answers.push(Err(refusal));
            } else {
                accepted.push(insert);
                answers.push(Ok(insert.answer(tx.now())?));
            }
        }
        let mut changes = write(&accepted, tx).await?;
        let ended = Vec::from_iter(existing.parents.into_iter().filter(|(_, state)| state.has_ended()));
        changes.append(&mut dependents::settle(tx, &ended).await?);
        transition::record(tx, changes).await?;
        Ok(answers)
    }
}

async fn write(inserts: &[&Insert], tx: &mut Transaction) -> Result<Vec<Change>> {
    let all = || inserts.iter().flat_map(|insert| insert.jobs.iter().map(move |job| (*insert, job)));
    let parents: HashSet<_> = all().flat_map(|(_, job)| &job.parents).collect();
    let (mut jobs, mut holds, mut tags, mut waits, mut webhooks) = (vec![], vec![], vec![], vec![], vec![]);
    for (insert, job) in all() {
        let (id, owner) = (Arg::from(job.id), insert.owner.name());
        jobs.push(job.row(insert, parents.contains(&job.id), tx.now()));
        holds.extend(job.inputs.iter().map(|array| [id.clone(), array.as_str().into(), Arg::from("")]));
        tags.extend((0_i64..).zip(&job.tags).map(|(k, tag)| [id.clone(), k.into(), owner.into(), tag.as_str().into()]));
        waits.extend(job.parents.iter().map(|&parent| [id.clone(), parent.into()]));
        if let Some(url) = &job.webhook {
            webhooks.push([id, url.as_str().into(), serde_json::to_string(&Delivery::default())?.into()]);
        }
    }
    let insert = sql("INSERT INTO jobs (id, owner, name, kind, priority, state, last_event, memory_bytes,
                                        idempotency_key, fingerprint, created_at, solver, problem, waiting, watched)
                      VALUES");
    tx.run_rows(insert, jobs, "").await?;
    store::insert(tx, all().flat_map(|(_, job)| &job.arrays).collect()).await?;
    tx.run_rows(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES"), holds, "").await?;
    tx.run_rows(sql("INSERT INTO job_tags (job_id, place, owner, tag) VALUES"), tags, "").await?;
    tx.run_rows(sql("INSERT INTO dependencies (job_id, parent_id) VALUES"), waits, "").await?;
    tx.run_rows(sql("INSERT INTO webhooks (id, url, delivery) VALUES"), webhooks, "").await?;

    if !inserts.is_empty() {
        tx.notify(Topic::Queued);
    }
    for insert in inserts {
        let (counter, count) = (METRICS.submitted.with_label_values(&[insert.owner.name()]), insert.jobs.len() as u64);
        tx.after_commit(move || counter.inc_by(count));
    }
    Ok(all().map(|(insert, job)| Change::new(job.id, insert.owner.clone(), State::Queued, 0)).collect())
}

/// From here on no other node adds to the owners' backlogs, or uses one of their keys.
async fn backlogs(inserts: &[&Insert], tx: &mut Transaction) -> Result<BTreeMap<Owner, Backlog>> {
    let owners = BTreeSet::from_iter(inserts.iter().map(|insert| insert.owner.name()));
    tx.lock_names(&owners).await?;
    // Counting takes time, so it is done only where it matters.
    let query = sql(match inserts.iter().any(|insert| insert.waiting() > 0) {
        true => {
            "SELECT owner, queued, (SELECT count(*) FROM jobs WHERE waiting = 1 AND owner = backlogs.owner) AS waiting"
        }
        false => "SELECT owner, queued, CAST(0 AS BIGINT) AS waiting",
    });
    let rows =
        tx.run(query.then(" FROM backlogs WHERE owner IN").then_rows([owners.into_iter().map(Arg::from)])).await?;
    let read = |row: &Row| {
        let count = |column| row.get(column).map(i64::unsigned_abs);
        Ok((Owner(row.get("owner")?), Backlog { queued: count("queued")?, waiting: count("waiting")? }))
    };
    rows.iter().map(read).collect()
}

async fn existing(inserts: &[&Insert], tx: &mut Transaction) -> Result<Existing> {
    let ids = BTreeSet::from_iter(inserts.iter().flat_map(|insert| &insert.jobs).flat_map(NewJob::stored_inputs));
    let ids = ids.into_iter().map(|id| [id.into()]).collect();
    let rows = tx.run_rows(sql("SELECT id FROM arrays WHERE id IN (VALUES"), ids, ")").await?;
    let mut parents = BTreeSet::new();
    for insert in inserts {
        parents.extend(insert.jobs.iter().flat_map(|job| &job.parents).filter(|&&parent| !insert.holds(parent)));
    }
    let arrays = rows.iter().map(|row| row.get("id")).collect::<Result<_>>()?;
    Ok(Existing { arrays, parents: dependents::watch(tx, parents).await? })
}

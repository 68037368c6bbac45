//! A worker's hold on a job: renewing it, letting go of it, and losing it.
//!
//! Every write after the claim is fenced by the attempt number, so a worker that has lost its lease changes nothing.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use uuid::Uuid;

use super::changes::Change;
use super::end::end_queued;
use super::handle::Queue;
use super::history::{self, Entry};
use super::transition;
use crate::db::{Arg, Batch, Database, Row, Subscription, Timestamp, Topic, Transaction, Write, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Event, State};
use crate::solver::Status;
use crate::store::{self, Staged};

/// A job that loses its worker this many times is failed. Its last attempt has the process to itself.
pub(super) const ATTEMPTS: i64 = 3;

/// The right to write to a running job.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Lease {
    pub job: Uuid,
    pub attempt: i64,
}

impl Lease {
    pub(super) fn read(row: &Row) -> Result<Self> {
        Ok(Self { job: row.uuid("id")?, attempt: row.get("attempts")? })
    }
}

/// A solve's progress since the last write.
#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    pub events: Vec<Event>,
    /// The latest iteration, whether or not the history keeps it.
    pub latest: Option<Event>,
}

impl Report {
    fn progress(&self) -> Arg {
        self.latest.as_ref().map(|event| event.data.get()).into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Renewal {
    Held,
    CancelRequested,
    Lost,
}

/// Why a lease is given up.
pub(crate) enum Ending {
    Solved(Answer),
    Failed(Failure),
    /// The worker is stopping, or could not start in time. The job is queued again, and the attempt does not count.
    HandedBack,
    /// The same, for a job that has been found to need this much memory, which is more than it was given.
    Outgrown(u64),
    /// The worker has gone. The job is queued again.
    Lost,
    /// The worker has gone, and the job was to be cancelled.
    Cancelled,
}

/// A solution, ready to be committed.
pub(crate) struct Answer {
    pub status: Status,
    /// JSON, with and without the outputs' values.
    pub result: String,
    pub brief_result: String,
    /// The name of each of `outputs`.
    pub names: Vec<&'static str>,
    pub outputs: Vec<Staged>,
}

impl Ending {
    /// Why the solver stopped, as the result says it.
    pub fn status(&self) -> Option<String> {
        let Self::Solved(answer) = self else { return None };
        serde_json::from_value(serde_json::json!(answer.status)).ok()
    }

    pub fn state(&self) -> State {
        match self {
            Self::Solved(Answer { status: Status::Cancelled, .. }) | Self::Cancelled => State::Cancelled,
            Self::Solved(_) => State::Completed,
            Self::Failed(_) => State::Failed,
            Self::HandedBack | Self::Outgrown(_) | Self::Lost => State::Queued,
        }
    }
}

impl Queue {
    /// Fires when someone asks to cancel the job.
    pub fn cancellations(&self, job: Uuid) -> Subscription {
        self.db.subscribe(Topic::Cancel(job))
    }

    pub async fn renew(&self, lease: Lease, report: Report) -> Result<Renewal> {
        self.db.write(Renew { lease, report, term: self.policy.lease }).await
    }

    /// Puts the ending in line at once, ahead of any later claim. Resolves to whether the lease was still held.
    pub fn release(
        &self,
        lease: Lease,
        report: &Report,
        ending: Arc<Ending>,
    ) -> impl Future<Output = Result<bool>> + use<> {
        let commit = Release::new(lease, report, ending).map(|release| self.db.write(release));
        async { commit?.await }
    }

    /// Takes back the jobs whose leases have run out, unless the database's clock is already past `deadline`.
    pub async fn recover_expired(&self, deadline: Timestamp) -> Result<Recovery> {
        self.db.write(Recover { within: Duration::ZERO, deadline }).await
    }
}

/// Takes back every running job, when no worker can be alive, and counts them.
pub(crate) async fn recover_all(db: &Database) -> Result<usize> {
    Ok(db.write(Recover { within: Duration::MAX, deadline: Timestamp(i64::MAX) }).await?.jobs)
}

/// What a look at the leases did, and when.
pub(crate) struct Recovery {
    pub jobs: usize,
    pub at: Timestamp,
}

struct Renew {
    lease: Lease,
    report: Report,
    term: Duration,
}

impl Write for Renew {
    type Output = Renewal;

    async fn apply(&self, tx: &mut Transaction) -> Result<Renewal> {
        let Self { lease, report, term } = self;
        let update = sql("UPDATE jobs SET lease_expires_at = $1, last_event = last_event + $2,
                                          progress = coalesce($3, progress)
                          WHERE id = $4 AND attempts = $5 AND state = 'running'
                          RETURNING last_event, cancel_requested");
        let update = update.bind(tx.now().after(*term)).bind(report.events.len() as u64).bind(report.progress());
        let Some(row) = tx.run_one(update.bind(lease.job).bind(lease.attempt)).await? else { return Ok(Renewal::Lost) };
        if !report.events.is_empty() {
            history::append(tx, vec![Entry::new(lease.job, row.get("last_event")?, &report.events)?]).await?;
        }
        Ok(if row.flag("cancel_requested")? { Renewal::CancelRequested } else { Renewal::Held })
    }
}

struct Release {
    lease: Lease,
    ending: Arc<Ending>,
    /// The job's count from here on.
    attempts: i64,
    progress: Arg,
    /// The rest of the history, as it is stored, and the number of events in it.
    events: (String, u64),
}

impl Release {
    fn new(lease: Lease, report: &Report, ending: Arc<Ending>) -> Result<Self> {
        let attempts = lease.attempt - i64::from(matches!(*ending, Ending::HandedBack | Ending::Outgrown(_)));
        let change = Event::state(ending.state(), attempts)?;
        let events = Vec::from_iter(report.events.iter().chain([&change]));
        let events = (serde_json::to_string(&events)?, events.len() as u64);
        Ok(Self { lease, ending, attempts, progress: report.progress(), events })
    }

    fn answer(&self) -> Option<&Answer> {
        if let Ending::Solved(answer) = &*self.ending { Some(answer) } else { None }
    }

    fn row(&self, now: Timestamp) -> Result<[Arg; 10]> {
        let state = self.ending.state();
        let error = if let Ending::Failed(failure) = &*self.ending { Some(failure) } else { None };
        Ok([
            self.lease.job.into(),
            self.lease.attempt.into(),
            state.name().into(),
            self.attempts.into(),
            state.has_ended().then_some(now).into(),
            self.events.1.into(),
            self.progress.clone(),
            error.map(serde_json::to_string).transpose()?.into(),
            self.answer().map(|answer| answer.brief_result.as_str()).into(),
            self.answer().map(|answer| answer.result.as_str()).into(),
        ])
    }
}

impl Batch for Release {
    type Output = bool;

    async fn apply_all(releases: &[&Self], tx: &mut Transaction) -> Result<Vec<bool>> {
        let given = sql("WITH given (job, fence, next, tries, ended, added, latest, failure, brief, whole) AS (VALUES");
        let update = ") UPDATE jobs SET lease_expires_at = NULL, state = next, attempts = tries, finished_at = ended,
                                        last_event = last_event + added, progress = coalesce(latest, progress),
                                        error = failure, brief_result = brief, result = whole
                        FROM given WHERE id = job AND attempts = fence AND lease_expires_at IS NOT NULL
                        RETURNING id, owner, attempts, watched, last_event, cancel_requested";
        // Two attempts at one job can end together, and only the later can hold the lease.
        let mut latest = HashMap::new();
        for Self { lease, .. } in releases {
            let attempt = latest.entry(lease.job).or_insert(lease.attempt);
            *attempt = lease.attempt.max(*attempt);
        }
        let is_latest = |lease: Lease| latest[&lease.job] == lease.attempt;
        let rows = releases.iter().filter(|release| is_latest(release.lease)).map(|release| release.row(tx.now()));
        let rows = rows.collect::<Result<_>>()?;
        let updated = tx.run_rows(given, rows, update).await?;
        let mut updated =
            updated.into_iter().map(|row| Ok((row.uuid("id")?, row))).collect::<Result<HashMap<_, _>>>()?;

        let (mut held, mut entries, mut outputs, mut links, mut unwanted) = (vec![], vec![], vec![], vec![], vec![]);
        let mut changes = Vec::new();
        for release in releases {
            let job = release.lease.job;
            let row = is_latest(release.lease).then(|| updated.remove(&job)).flatten();
            held.push(row.is_some());
            let Some(row) = row else { continue };
            entries.push(Entry { job, last_id: row.get("last_event")?, batch: release.events.0.clone() });
            for (name, output) in release.answer().iter().flat_map(|answer| answer.names.iter().zip(&answer.outputs)) {
                outputs.push(output);
                links.push([job.into(), output.id.as_str().into(), Arg::from(*name)]);
            }
            if let Ending::Outgrown(peak) = *release.ending {
                tx.run(sql("UPDATE jobs SET memory_bytes = $1 WHERE id = $2").bind(peak).bind(job)).await?;
            }
            let state = release.ending.state();
            changes.push(Change::read(&row, state)?.with_status(release.ending.status()));
            match state {
                State::Queued if row.flag("cancel_requested")? => unwanted.push((job, None)),
                State::Queued => tx.notify(Topic::Queued),
                _ => {}
            }
        }
        history::append(tx, entries).await?;
        store::insert(tx, outputs).await?;
        tx.run_rows(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES"), links, "").await?;
        changes.append(&mut end_queued(tx, unwanted).await?);
        transition::record(tx, changes).await?;
        Ok(held)
    }
}

/// Ends the leases that run out `within` this time.
struct Recover {
    within: Duration,
    deadline: Timestamp,
}

impl Write for Recover {
    type Output = Recovery;

    async fn apply(&self, tx: &mut Transaction) -> Result<Recovery> {
        if tx.now() > self.deadline {
            return Ok(Recovery { jobs: 0, at: tx.now() });
        }
        let query =
            sql("SELECT id, attempts, cancel_requested FROM jobs WHERE state = 'running' AND lease_expires_at <= $1");
        let mut releases = Vec::new();
        for row in tx.run(query.then(tx.skipping_locked()).bind(tx.now().after(self.within))).await? {
            let lease = Lease::read(&row)?;
            let ending = if row.flag("cancel_requested")? {
                Ending::Cancelled
            } else if lease.attempt >= ATTEMPTS {
                let detail = format!(
                    "its process died or stalled in each of {ATTEMPTS} attempts, the last with no other job running; \
                     it may need more memory"
                );
                Ending::Failed(Failure::new(Code::WorkerLost, detail))
            } else {
                Ending::Lost
            };
            releases.push(Release::new(lease, &Report::default(), ending.into())?);
        }
        Ok(Recovery { jobs: Release::apply_all(&Vec::from_iter(&releases), tx).await?.len(), at: tx.now() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::JobRequest;
    use crate::owner::Owner;
    use crate::queue::{Claim, Policy, Room, Submission};
    use crate::solver::request::KINDS;
    use crate::store::Store;

    async fn queue_with_a_job() -> (tempfile::TempDir, Queue) {
        let folder = tempfile::tempdir().unwrap();
        let db = Database::open(&folder.path().join("test.db")).await.unwrap();
        let queue = Queue::new(db.clone(), Store::open(db, folder.path()).await.unwrap(), Policy::default());
        let request = JobRequest::parse(format!(r#"{{"problem": {}}}"#, KINDS[0].example).as_bytes()).unwrap();
        let submission = Submission { owner: Owner::default(), request, parts: [].into(), idempotency_key: None };
        queue.submit(submission).await.unwrap();
        (folder, queue)
    }

    async fn claim(queue: &Queue) -> Option<Claim> {
        let room = Room { idle: 1, ahead: 0, memory: queue.policy.memory_budget, served: Owner::default() };
        queue.claim(room).await.unwrap().taken.pop()
    }

    #[tokio::test]
    async fn a_lost_lease_writes_nothing() {
        let (_folder, queue) = queue_with_a_job().await;
        let stale = claim(&queue).await.unwrap().lease;
        assert_eq!(queue.recover_expired(Timestamp(i64::MAX)).await.unwrap().jobs, 0);
        assert_eq!(recover_all(&queue.db).await.unwrap(), 1);
        let fresh = claim(&queue).await.unwrap().lease;

        assert_eq!(queue.renew(stale, Report::default()).await.unwrap(), Renewal::Lost);
        assert!(!queue.release(stale, &Report::default(), Ending::Cancelled.into()).await.unwrap());
        assert_eq!(queue.renew(fresh, Report::default()).await.unwrap(), Renewal::Held);

        let late = queue.release(stale, &Report::default(), Ending::Cancelled.into());
        let timely = queue.release(fresh, &Report::default(), Ending::HandedBack.into());
        assert_eq!((late.await.unwrap(), timely.await.unwrap()), (false, true));
        assert_eq!(queue.depth().await.unwrap(), [(State::Queued, 1), (State::Running, 0)]);
    }

    #[tokio::test]
    async fn a_job_that_keeps_losing_its_worker_fails() {
        let (_folder, queue) = queue_with_a_job().await;
        let mut leases = Vec::new();
        while let Some(claim) = claim(&queue).await {
            leases.push(claim.lease);
            recover_all(&queue.db).await.unwrap();
        }
        let job = queue.get(&Owner::default(), leases[0].job).await.unwrap();
        assert_eq!((job.state, job.attempts), (State::Failed, ATTEMPTS));
        assert!(job.error.unwrap().get().contains("worker_lost"));
        assert_eq!(queue.get(&Owner("another".into()), job.id).await.unwrap_err().code, Code::NotFound);
    }
}

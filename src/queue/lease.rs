//! The worker's side of the queue: claim a job, renew the lease on it, and let go of it.
//!
//! Every write after the claim is fenced by the attempt number, so a worker that has lost its lease changes nothing.

use std::time::Duration;

use uuid::Uuid;

use super::{Queue, history};
use crate::db::{Arg, Row, Statement, Subscription, Topic, Transaction, Write, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Event, Spec, State};
use crate::owner::Owner;
use crate::store::{self, Staged};

/// How long a lease lasts unless it is renewed.
const LEASE: Duration = Duration::from_secs(30);
/// A job that loses its worker this many times is failed.
const ATTEMPTS: i64 = 3;

/// The right to write to a running job.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lease {
    pub job: Uuid,
    pub attempt: i64,
}

impl Lease {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self { job: row.uuid("id")?, attempt: row.get("attempts")? })
    }

    /// Completes `UPDATE jobs SET …` so that it also records `report`, and acts only while the lease is held.
    /// Returns the job's `cancel_requested`, or `None` if the lease is lost.
    async fn update(self, tx: &mut Transaction, update: Statement, report: &Report) -> Result<Option<bool>> {
        let update = update
            .then_bind(", last_event = last_event + ", report.events.len() as i64)
            .then_bind_some(", progress = ", report.latest.as_ref().map(|event| event.data.get()))
            .then_bind(" WHERE state = 'running' AND id = ", self.job)
            .then_bind(" AND attempts = ", self.attempt)
            .then(" RETURNING last_event, cancel_requested");
        let Some(row) = tx.run_one(update).await? else { return Ok(None) };
        history::append(tx, self.job, row.get("last_event")?, &report.events).await?;
        row.flag("cancel_requested").map(Some)
    }
}

/// A job to run.
pub(crate) struct Claim {
    pub lease: Lease,
    pub owner: Owner,
    pub cancel_requested: bool,
    problem: String,
    solver: String,
}

impl Claim {
    /// Parsed after the claim, so that a damaged job fails alone.
    pub fn spec(&self) -> Result<Spec> {
        Ok(Spec { problem: serde_json::from_str(&self.problem)?, solver: serde_json::from_str(&self.solver)? })
    }
}

/// A solve's progress since the last write.
#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    pub events: Vec<Event>,
    /// The latest iteration, whether or not the history keeps it.
    pub latest: Option<Event>,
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
    /// The worker is stopping. The job is queued again, and the attempt does not count.
    HandedBack,
    /// The worker has gone. The job is queued again.
    Lost,
    /// The worker has gone, and the job was to be cancelled.
    Cancelled,
}

/// A solution, ready to be committed.
pub(crate) struct Answer {
    pub cancelled: bool,
    /// JSON, with and without the outputs' values.
    pub result: String,
    pub brief_result: String,
    /// The name of each of `outputs`.
    pub names: Vec<&'static str>,
    pub outputs: Vec<Staged>,
}

impl Ending {
    pub fn state(&self) -> State {
        match self {
            Self::Solved(Answer { cancelled: false, .. }) => State::Completed,
            Self::Solved(_) | Self::Cancelled => State::Cancelled,
            Self::Failed(_) => State::Failed,
            Self::HandedBack | Self::Lost => State::Queued,
        }
    }
}

impl Queue {
    /// Fires when there may be something to claim.
    pub fn arrivals(&self) -> Subscription {
        self.db.subscribe(Topic::Queued)
    }

    /// Fires when someone asks to cancel the job.
    pub fn cancellations(&self, job: Uuid) -> Subscription {
        self.db.subscribe(Topic::Cancel(job))
    }

    /// Takes up to `count` jobs, by priority and then by age.
    pub async fn claim(&self, count: usize) -> Result<Vec<Claim>> {
        self.db.write(ClaimNext(count as u64)).await
    }

    pub async fn renew(&self, lease: Lease, report: Report) -> Result<Renewal> {
        self.db.write(Renew { lease, report }).await
    }

    /// Puts the ending in line at once, ahead of any later claim. Resolves to whether the lease was still held.
    pub fn release(&self, lease: Lease, report: Report, ending: Ending) -> impl Future<Output = Result<bool>> + use<> {
        self.db.write(Release { lease, report, ending })
    }

    /// Takes back the jobs whose leases have run out, and counts them.
    pub async fn recover_expired(&self) -> Result<usize> {
        self.db.write(Recover { within: Duration::ZERO }).await
    }

    /// Takes back every running job, when no worker can be alive.
    pub async fn recover_all(&self) -> Result<usize> {
        self.db.write(Recover { within: LEASE }).await
    }
}

struct ClaimNext(u64);

impl Write for ClaimNext {
    type Output = Vec<Claim>;

    /// If a power cut undoes a claim, the job is queued, as recovery would have left it.
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Claim>> {
        let claim = sql("UPDATE jobs SET state = 'running', attempts = attempts + 1, started_at = $1,
                                         lease_expires_at = $2, progress = NULL, last_event = last_event + 1
                         WHERE id IN (SELECT id FROM jobs WHERE state = 'queued' ORDER BY priority DESC, id LIMIT $3)
                         RETURNING id, owner, attempts, cancel_requested, last_event, problem, solver");
        let mut claims = Vec::new();
        for row in tx.run(claim.bind(tx.now()).bind(tx.now().after(LEASE)).bind(self.0)).await? {
            let lease = Lease::read(&row)?;
            let started = Event::state(State::Running, lease.attempt)?;
            history::append(tx, lease.job, row.get("last_event")?, &[started]).await?;
            claims.push(Claim {
                lease,
                owner: Owner(row.get("owner")?),
                cancel_requested: row.flag("cancel_requested")?,
                problem: row.get("problem")?,
                solver: row.get("solver")?,
            });
        }
        Ok(claims)
    }
}

struct Renew {
    lease: Lease,
    report: Report,
}

impl Write for Renew {
    type Output = Renewal;

    async fn apply(&self, tx: &mut Transaction) -> Result<Renewal> {
        let update = sql("UPDATE jobs SET lease_expires_at = $1").bind(tx.now().after(LEASE));
        Ok(match self.lease.update(tx, update, &self.report).await? {
            Some(false) => Renewal::Held,
            Some(true) => Renewal::CancelRequested,
            None => Renewal::Lost,
        })
    }
}

struct Release {
    lease: Lease,
    report: Report,
    ending: Ending,
}

impl Write for Release {
    type Output = bool;

    async fn apply(&self, tx: &mut Transaction) -> Result<bool> {
        let Self { lease, ending, .. } = self;
        let state = ending.state();
        let attempts = lease.attempt - i64::from(matches!(ending, Ending::HandedBack));
        let mut report = self.report.clone();
        report.events.push(Event::state(state, attempts)?);

        let update = sql("UPDATE jobs SET lease_expires_at = NULL, state = $1, attempts = $2, finished_at = $3");
        let update = update.bind(state.name()).bind(attempts).bind(state.has_ended().then(|| tx.now()));
        let update = match ending {
            Ending::Solved(answer) => (update.then_bind(", result = ", answer.result.as_str()))
                .then_bind(", brief_result = ", answer.brief_result.as_str()),
            Ending::Failed(failure) => update.then_bind(", error = ", serde_json::to_string(failure)?),
            _ => update,
        };
        if lease.update(tx, update, &report).await?.is_none() {
            return Ok(false);
        }
        if let Ending::Solved(Answer { names, outputs, .. }) = ending
            && !outputs.is_empty()
        {
            store::insert(tx, outputs).await?;
            let rows = (0..names.len()).map(|k| [lease.job.into(), outputs[k].id.as_str().into(), Arg::from(names[k])]);
            tx.run(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES").then_rows(rows)).await?;
        }
        tx.notify(if state.has_ended() { Topic::Ended(lease.job) } else { Topic::Queued });
        Ok(true)
    }
}

/// Ends the leases that run out `within` this time.
struct Recover {
    within: Duration,
}

impl Write for Recover {
    type Output = usize;

    async fn apply(&self, tx: &mut Transaction) -> Result<usize> {
        let query =
            sql("SELECT id, attempts, cancel_requested FROM jobs WHERE state = 'running' AND lease_expires_at <= $1");
        let rows = tx.run(query.bind(tx.now().after(self.within))).await?;
        for row in &rows {
            let lease = Lease::read(row)?;
            let ending = if row.flag("cancel_requested")? {
                Ending::Cancelled
            } else if lease.attempt >= ATTEMPTS {
                let detail =
                    format!("its worker died or stalled in each of {ATTEMPTS} attempts; it may need more memory");
                Ending::Failed(Failure::new(Code::WorkerLost, detail))
            } else {
                Ending::Lost
            };
            Release { lease, report: Report::default(), ending }.apply(tx).await?;
        }
        Ok(rows.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::db::Database;
    use crate::job::JobRequest;
    use crate::queue::Submission;
    use crate::solver::problem::KINDS;
    use crate::store::Store;

    async fn queue_with_a_job() -> (tempfile::TempDir, Queue) {
        let folder = tempfile::tempdir().unwrap();
        let db = Database::open(&folder.path().join("test.db")).await.unwrap();
        let queue = Queue::new(db.clone(), Store::open(db, folder.path()).unwrap());
        let request = JobRequest::parse(format!(r#"{{"problem": {}}}"#, KINDS[0].example).as_bytes()).unwrap();
        let submission = Submission { owner: Owner::default(), request, parts: [].into(), idempotency_key: None };
        queue.submit(submission).await.unwrap();
        (folder, queue)
    }

    #[tokio::test]
    async fn a_lost_lease_writes_nothing() {
        let (_folder, queue) = queue_with_a_job().await;
        let stale = queue.claim(1).await.unwrap()[0].lease;
        assert_eq!(queue.recover_expired().await.unwrap(), 0);
        assert_eq!(queue.recover_all().await.unwrap(), 1);
        let fresh = queue.claim(1).await.unwrap()[0].lease;

        assert_eq!(queue.renew(stale, Report::default()).await.unwrap(), Renewal::Lost);
        assert!(!queue.release(stale, Report::default(), Ending::Cancelled).await.unwrap());
        assert_eq!(queue.renew(fresh, Report::default()).await.unwrap(), Renewal::Held);
    }

    #[tokio::test]
    async fn a_job_that_keeps_losing_its_worker_fails() {
        let (_folder, queue) = queue_with_a_job().await;
        let mut leases = Vec::new();
        while let Some(claim) = queue.claim(1).await.unwrap().pop() {
            leases.push(claim.lease);
            queue.recover_all().await.unwrap();
        }
        let job = queue.get(&Owner::default(), leases[0].job).await.unwrap();
        assert_eq!((job.state, job.attempts), (State::Failed, ATTEMPTS));
        assert!(job.error.unwrap().get().contains("worker_lost"));
        assert_eq!(queue.get(&Owner("another".into()), job.id).await.unwrap_err().code, Code::NotFound);
    }
}

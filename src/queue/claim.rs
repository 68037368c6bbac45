//! Taking jobs from the queue.

use std::collections::HashMap;
use std::time::Duration;

use super::changes::Change;
use super::handle::Queue;
use super::history::{self, Entry};
use super::lease::{ATTEMPTS, Lease};
use super::policy::Policy;
use super::transition;
use super::turns::{self, Candidate, Line, Room, SMALL_BYTES};
use crate::db::{Subscription, Timestamp, Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::{Event, Spec, State};
use crate::owner::Owner;

/// The `memory_bytes` of a job whose inputs did not all exist when it was submitted.
pub(super) const UNCHECKED: u64 = 0;

/// A job to run.
pub(crate) struct Claim {
    pub lease: Lease,
    pub owner: Owner,
    pub name: Option<String>,
    pub cancel_requested: bool,
    /// Its share of the memory budget.
    pub memory: u64,
    /// Whether the checks that need the shapes of its inputs have been made, and so `memory` is enough.
    pub is_checked: bool,
    /// The time from its submission to this claim.
    pub waited: Duration,
    /// The id of the point that an earlier attempt saved.
    pub checkpoint: Option<String>,
    problem: String,
    solver: String,
}

impl Claim {
    /// Parsed after the claim, so that a damaged job fails alone.
    pub fn spec(&self) -> Result<Spec> {
        Spec::from_stored(&self.problem, &self.solver)
    }
}

#[derive(Default)]
pub(crate) struct Claims {
    /// In the order in which to start them.
    pub taken: Vec<Claim>,
    /// Whether some job was left for want of room.
    pub has_more: bool,
}

impl Queue {
    /// Fires when there may be something to claim.
    pub fn arrivals(&self) -> Subscription {
        self.db.subscribe(Topic::Queued)
    }

    /// Takes the jobs whose turn it is, as far as there is `room`. The claim is put in line at once.
    pub fn claim(&self, room: Room) -> impl Future<Output = Result<Claims>> + use<> {
        self.db.write(ClaimNext { room, policy: self.policy })
    }
}

struct ClaimNext {
    room: Room,
    policy: Policy,
}

impl ClaimNext {
    /// The head of each owner's queue: one job more than there is room for.
    async fn lines(&self, tx: &mut Transaction) -> Result<Vec<Line>> {
        const HEAD: &str =
            "FROM jobs AS head WHERE head.state = 'queued' AND head.waiting = 0 AND head.owner = owners.owner
                            ORDER BY priority DESC, id LIMIT $1";
        // SQLite has no lateral join, and PostgreSQL would scan for the subquery that stands in for one.
        let heads = match tx.is_shared() {
            true => {
                format!("LATERAL (SELECT id, priority, attempts, memory_bytes {HEAD}{}) AS jobs", tx.skipping_locked())
            }
            false => format!("jobs WHERE jobs.id IN (SELECT id {HEAD})"),
        };
        let query = sql(format!(
            "WITH owners AS MATERIALIZED (
                 SELECT owner, (SELECT count(*) FROM jobs WHERE state = 'running' AND owner = backlogs.owner) AS running
                 FROM backlogs WHERE queued > 0)
             SELECT owners.owner, running, jobs.id, attempts, memory_bytes
             FROM owners CROSS JOIN {heads} ORDER BY owners.owner, priority DESC, jobs.id"
        ));
        let mut lines = Vec::<Line>::new();
        for row in tx.run(query.bind((self.room.idle + self.room.ahead + 1) as u64)).await? {
            // A last attempt takes the whole budget and so runs alone: if the process dies again, the job is to blame.
            let is_last = row.get::<i64>("attempts")? + 1 >= ATTEMPTS;
            let wanted = match row.get::<i64>("memory_bytes")?.unsigned_abs() {
                _ if is_last => u64::MAX,
                UNCHECKED => SMALL_BYTES,
                peak => peak,
            };
            let job = Candidate { id: row.uuid("id")?, memory: wanted.clamp(1, self.policy.memory_budget) };
            let owner: &str = row.get("owner")?;
            match lines.last_mut().filter(|line| line.owner.name() == owner) {
                Some(line) => line.jobs.push_back(job),
                None => {
                    lines.push(Line { owner: Owner(owner.into()), running: row.get("running")?, jobs: [job].into() })
                }
            }
        }
        Ok(lines)
    }
}

impl Write for ClaimNext {
    type Output = Claims;

    /// If a power cut undoes a claim, the job is queued, as recovery would have left it.
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<Claims> {
        let mut lines = self.lines(tx).await?;
        let chosen = turns::take(&mut lines, self.room.clone());

        let claim = sql("UPDATE jobs SET state = 'running', attempts = attempts + 1, started_at = $1,
                                         lease_expires_at = $2, progress = NULL, last_event = last_event + 1
                         WHERE lease_expires_at IS NULL AND finished_at IS NULL AND id IN (VALUES");
        let claim = claim.bind(tx.now()).bind(tx.now().after(self.policy.lease));
        let returning = ") RETURNING id, owner, name, attempts, cancel_requested, last_event, created_at, checkpoint,
                                     memory_bytes, problem, solver";
        let ids = chosen.iter().map(|job| [job.id.into()]).collect();
        let rows = tx.run_rows(claim, ids, returning).await?;
        let rows = rows.into_iter().map(|row| Ok((row.uuid("id")?, row))).collect::<Result<HashMap<_, _>>>()?;

        let (mut taken, mut entries) = (Vec::new(), Vec::new());
        for (job, row) in chosen.iter().filter_map(|job| Some((job, rows.get(&job.id)?))) {
            let lease = Lease::read(row)?;
            entries.push(Entry::new(job.id, row.get("last_event")?, &[Event::state(State::Running, lease.attempt)?])?);
            taken.push(Claim {
                lease,
                owner: Owner(row.get("owner")?),
                name: row.get("name")?,
                cancel_requested: row.flag("cancel_requested")?,
                memory: job.memory,
                is_checked: row.get::<i64>("memory_bytes")?.unsigned_abs() != UNCHECKED,
                waited: tx.now().since(Timestamp(row.get("created_at")?)),
                checkpoint: row.get("checkpoint")?,
                problem: row.get("problem")?,
                solver: row.get("solver")?,
            });
        }
        history::append(tx, entries).await?;
        let change =
            |Claim { lease, owner, .. }: &Claim| Change::new(lease.job, owner.clone(), State::Running, lease.attempt);
        transition::record(tx, taken.iter().map(change).collect()).await?;
        let has_more = lines.iter().any(|line| !line.jobs.is_empty());
        if has_more && !taken.is_empty() && tx.is_shared() {
            // Another node may have passed over the jobs that this one locked and left.
            tx.notify(Topic::Queued);
        }
        Ok(Claims { taken, has_more })
    }
}

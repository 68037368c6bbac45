//! Keeps the workers supplied with jobs, within the memory budget.
//!
//! A claim takes a commit, which is longer than a small solve. So during a run of brief jobs, small ones are
//! claimed ahead of need, and any that does not start soon is handed back.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, OptionFuture};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until};
use tracing::Instrument;

use super::attempt;
use super::handle::Workers;
use super::slot::{Freed, Slot};
use crate::failure::Result;
use crate::metrics::METRICS;
use crate::owner::Owner;
use crate::queue::{Claim, Claims, Ending, Report, Room};

/// How often to look for jobs whose wake-up never came.
const PATROL: Duration = Duration::from_secs(1);
/// A job that holds its worker for less than this is brief.
const BRIEF: Duration = Duration::from_millis(5);
/// After this many brief jobs in a row, each further one lets one more be claimed ahead.
const STREAK: usize = 16;
/// The more jobs share a commit, the more of them share each page that it writes.
const MOST_AHEAD: usize = 256;
/// How long a job that was claimed ahead may wait for a worker.
const PATIENCE: Duration = Duration::from_millis(250);

/// The memory of all the tiny jobs that may be claimed ahead, and as much again.
const CALM_BYTES: u64 = 8 << 20;

struct Dispatcher {
    workers: Workers,
    count: usize,
    running: usize,
    /// Claimed and not started, each with the time at which it is handed back.
    waiting: VecDeque<(Claim, Instant)>,
    /// By the jobs that are running or waiting.
    reserved: u64,
    /// The brief jobs of late; any other halves it.
    streak: usize,
    last_freed: Instant,
    served: Owner,
    tasks: JoinSet<()>,
    freed: mpsc::UnboundedSender<Freed>,
}

pub(super) async fn run(workers: Workers, count: usize) {
    let (queue, mut stopping) = (workers.queue.clone(), Box::pin(workers.shutdown.begun()));
    let (freed, mut frees) = mpsc::unbounded_channel();
    let mut this = Dispatcher {
        workers,
        count,
        running: 0,
        waiting: VecDeque::new(),
        reserved: 0,
        streak: 0,
        last_freed: Instant::now(),
        served: Owner::default(),
        tasks: JoinSet::new(),
        freed,
    };
    let mut arrivals = queue.arrivals();
    let mut patrol = interval(PATROL);
    patrol.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut claiming = None::<BoxFuture<Result<Claims>>>;
    // Since the last claim was made: whether a job may have come, and whether room has; and whether it left any job.
    let (mut has_news, mut has_room, mut has_more) = (true, false, false);
    loop {
        let overdue = this.waiting.front().map(|(_, deadline)| sleep_until(*deadline));
        tokio::select! {
            biased;
            () = &mut stopping => break,
            Some(claims) = OptionFuture::from(claiming.as_mut()) => {
                claiming = None;
                has_more = this.accept(claims);
            }
            Some(freed) = frees.recv() => {
                this.free(freed);
                has_room = true;
            }
            () = arrivals.changed(), if !has_news => has_news = true,
            Some(()) = OptionFuture::from(overdue) => this.hand_back(),
            _ = patrol.tick() => has_news = true,
            Some(_) = this.tasks.join_next() => {}
        }
        this.start();
        if claiming.is_none()
            && (has_news || (has_more && has_room))
            && let Some(room) = this.room()
        {
            (has_news, has_room) = (false, false);
            claiming = Some(queue.claim(room).boxed());
        }
    }
    if let Some(claiming) = claiming {
        this.accept(claiming.await);
    }
    this.hand_back();
    while this.tasks.join_next().await.is_some() {}
}

impl Dispatcher {
    fn room(&self) -> Option<Room> {
        let idle = self.count.saturating_sub(self.running + self.waiting.len());
        let is_flowing = idle > 0 || self.last_freed.elapsed() < BRIEF;
        let pace = if is_flowing { self.streak.saturating_sub(STREAK) } else { 0 };
        // Waiting until half have started makes for fewer and larger claims.
        let ahead = if 2 * self.waiting.len() < pace { pace - self.waiting.len() } else { 0 };
        let memory = self.workers.queue.policy().memory_budget - self.reserved;
        (idle + ahead > 0).then(|| Room { idle, ahead, memory, served: self.served.clone() })
    }

    /// Returns whether the claim left any job.
    fn accept(&mut self, claims: Result<Claims>) -> bool {
        let claims =
            claims.inspect_err(|failure| tracing::error!(%failure, "could not claim jobs")).unwrap_or_default();
        for claim in claims.taken {
            self.reserve(self.reserved + claim.memory);
            self.served.clone_from(&claim.owner);
            self.waiting.push_back((claim, Instant::now() + PATIENCE));
        }
        claims.has_more
    }

    fn start(&mut self) {
        while let Some((claim, _)) = self.waiting.pop_front_if(|_| self.running < self.count) {
            self.running += 1;
            let slot = Slot {
                is_calm: self.reserved <= CALM_BYTES,
                memory: claim.memory,
                taken: Instant::now(),
                freed: self.freed.clone(),
            };
            let span = tracing::error_span!("job", job = %claim.lease.job, attempt = claim.lease.attempt, owner = claim.owner.name());
            self.tasks.spawn(attempt::run(self.workers.clone(), claim, slot).instrument(span));
        }
    }

    fn free(&mut self, Freed { memory, held }: Freed) {
        self.running -= 1;
        self.reserve(self.reserved - memory);
        // No more than would start in good time, were they all like this one.
        let ahead = MOST_AHEAD.min(self.count * (PATIENCE.as_micros() / 2 / held.as_micros().max(1)) as usize);
        self.streak = if held < BRIEF { (self.streak + 1).min(STREAK + ahead) } else { self.streak / 2 };
        self.last_freed = Instant::now();
    }

    /// Returns every waiting job to the queue.
    fn hand_back(&mut self) {
        self.streak = 0;
        while let Some((Claim { lease, memory, .. }, _)) = self.waiting.pop_front() {
            self.reserve(self.reserved - memory);
            let commit = self.workers.queue.release(lease, &Report::default(), Ending::HandedBack.into());
            self.tasks.spawn(async move {
                if let Err(failure) = commit.await {
                    tracing::error!(job = %lease.job, %failure, "could not hand the job back; its lease will run out");
                }
            });
        }
    }

    fn reserve(&mut self, total: u64) {
        self.reserved = total;
        METRICS.memory_reserved.set(total.try_into().unwrap_or(i64::MAX));
    }
}

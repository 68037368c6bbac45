//! The workers: claim a job, load its arrays, solve it, and store its outputs.

mod attempt;
mod recorder;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{MissedTickBehavior, interval};
use tracing::Instrument;

use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::shutdown::Shutdown;

/// How often to look for expired leases, and for jobs whose wake-up never came.
const PATROL: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Workers {
    pub queue: Queue,
    pub metrics: Arc<Metrics>,
    pub shutdown: Shutdown,
}

impl Workers {
    /// Runs up to `count` jobs at once. Returns after a shutdown, when each has been finished or handed back.
    pub async fn run(self, count: usize) {
        let slots = Arc::new(Semaphore::new(count));
        let mut attempts = tokio::task::JoinSet::new();
        let mut arrivals = self.queue.arrivals();
        let mut patrol = interval(PATROL);
        patrol.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut may_have_work = true;
        loop {
            tokio::select! {
                biased;
                () = self.shutdown.begun() => break,
                Some(_) = attempts.join_next() => {}
                _ = patrol.tick() => {
                    self.recover().await;
                    may_have_work = true;
                }
                () = arrivals.changed(), if !may_have_work => may_have_work = true,
                Ok(slot) = slots.clone().acquire_owned(), if may_have_work => {
                    let mut free = vec![slot];
                    free.extend(std::iter::from_fn(|| slots.clone().try_acquire_owned().ok()));
                    let claims = self.queue.claim(free.len()).await.unwrap_or_else(|failure| {
                        tracing::error!(%failure, "could not claim jobs");
                        Vec::new()
                    });
                    may_have_work = claims.len() == free.len();
                    for (claim, slot) in claims.into_iter().zip(free) {
                        let span = tracing::info_span!("job", id = %claim.lease.job, attempt = claim.lease.attempt);
                        attempts.spawn(attempt::run(self.clone(), claim, slot).instrument(span));
                    }
                }
            }
        }
        while attempts.join_next().await.is_some() {}
    }

    async fn recover(&self) {
        match self.queue.recover_expired().await {
            Ok(0) => {}
            Ok(jobs) => tracing::warn!(jobs, "took back jobs whose leases had run out"),
            Err(failure) => tracing::error!(%failure, "could not check the leases"),
        }
    }
}

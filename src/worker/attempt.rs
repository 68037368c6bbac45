//! One attempt at one job: keeps its lease while it is solved, and commits how it ended.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use super::brief;
use super::handle::Workers;
use super::recorder::Recorder;
use super::slot::Slot;
use super::solve::{RETRY, solve};
use crate::failure::Result;
use crate::metrics::METRICS;
use crate::owner::Owner;
use crate::queue::{Claim, Ending, Lease, Queue, Renewal};
use crate::solver::Array;

/// How often progress is written. A shorter solve writes its history with its result, in one commit.
const FLUSH: Duration = Duration::from_millis(100);
/// The same after a job's first second, where every running job of every node writes to one database.
const SHARED_FLUSH: Duration = Duration::from_millis(500);
/// How often the lease is renewed when there is no progress to write.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub(super) async fn run(workers: Workers, claim: Claim, slot: Slot) {
    let (lease, began) = (claim.lease, Instant::now());
    tracing::debug!(name = claim.name, checkpoint = claim.checkpoint, "attempt began");
    let (ending, recorder) = match slot.is_calm.then(|| brief::try_solve(&workers.queue, &claim)).flatten() {
        Some(solved) => solved,
        None => {
            let recorder = Recorder::new(lease.attempt);
            // Boxed, so that the task of a brief job is small.
            match Box::pin(supervise(&workers, &claim, &recorder)).await {
                Some(ending) => (ending, recorder),
                None => return tracing::warn!("lost the lease; the work is discarded"),
            }
        }
    };
    #[cfg(debug_assertions)]
    super::fault::before_commit(&claim).await;

    match commit(&workers, lease, &recorder, ending, slot).await {
        Ok(Some(ending)) => {
            if let Ending::Failed(failure) = &*ending {
                tracing::warn!(%failure, "the job failed");
            }
            let (state, took) = (ending.state(), began.elapsed());
            let status = ending.status();
            if lease.attempt == 1 {
                METRICS.wait_seconds.observe(claim.waited.as_secs_f64());
            }
            METRICS.solve_seconds.observe(took.as_secs_f64());
            status.iter().for_each(|status| METRICS.results.with_label_values(&[status]).inc());
            METRICS.attempts.with_label_values(&[state.name()]).inc();
            tracing::info!(state = state.name(), status, seconds = took.as_secs_f64(), "attempt ended");
            if state.has_ended()
                && (claim.checkpoint.is_some() || took >= workers.queue.policy().checkpoint_every)
                && let Err(failure) = workers.queue.drop_checkpoint(lease.job).await
            {
                tracing::warn!(%failure, "could not free the checkpoint");
            }
        }
        Ok(None) => tracing::warn!("lost the lease; the work is discarded"),
        Err(failure) => tracing::error!(%failure, "could not end the attempt; its lease will run out"),
    }
}

/// Gives the ending that was recorded, or `None` if the lease was lost. It waits out a full disk or an outage.
async fn commit(
    Workers { queue, shutdown, .. }: &Workers,
    lease: Lease,
    recorder: &Recorder,
    ending: Ending,
    slot: Slot,
) -> Result<Option<Arc<Ending>>> {
    let (mut ending, report) = (Arc::new(ending), recorder.close());
    let mut commit = queue.release(lease, &report, ending.clone());
    // The claim that this allows lines up behind the result, and can share its commit.
    drop(slot);
    loop {
        match commit.await {
            Ok(held) => return Ok(held.then_some(ending)),
            Err(failure) if failure.may_pass() && !shutdown.has_begun() => {
                tracing::warn!(%failure, "waiting to store the result");
                let _ = timeout(RETRY, shutdown.begun()).await;
                // A small write may fit where the result does not.
                let _ = queue.renew(lease, Default::default()).await;
            }
            Err(failure) if !failure.may_pass() && matches!(*ending, Ending::Solved(_)) => {
                ending = Ending::Failed(failure.context("storing the result")).into();
            }
            Err(failure) => return Err(failure),
        }
        commit = queue.release(lease, &report, ending.clone());
    }
}

/// Runs the solve, writes its progress and passes on cancellation. `None` if the lease was lost.
async fn supervise(Workers { queue, shutdown, .. }: &Workers, claim: &Claim, recorder: &Recorder) -> Option<Ending> {
    let lease = claim.lease;
    let stop = Arc::new(AtomicBool::new(claim.cancel_requested));
    let mut cancellations = queue.cancellations(lease.job);
    let mut solving = pin!(solve(queue, claim, stop.clone(), recorder.clone()));
    // A task of its own, so that a large checkpoint delays neither the lease nor the result.
    let mut saving = JoinSet::new();
    // The first renewal comes early, and sees any cancellation that came between the claim and the subscription.
    let (began, mut renewal_due) = (Instant::now(), Instant::now());
    loop {
        let flush = if queue.is_shared() && began.elapsed() > HEARTBEAT { SHARED_FLUSH } else { FLUSH };
        tokio::select! {
            biased;
            answer = &mut solving => return Some(match answer {
                Ok(ending) => ending,
                // Only a cancellation ends the wait for room, or for the end of an outage.
                Err(failure) if failure.may_pass() && stop.load(Relaxed) => Ending::Cancelled,
                Err(failure) => Ending::Failed(failure),
            }),
            () = shutdown.begun() => {
                stop.store(true, Relaxed);
                return Some(Ending::HandedBack);
            }
            () = cancellations.changed() => stop.store(true, Relaxed),
            () = sleep(flush) => {
                saving.try_join_next();
                if let Some(point) = saving.is_empty().then(|| recorder.take_checkpoint()).flatten() {
                    saving.spawn(save(queue.clone(), claim.owner.clone(), lease, point).in_current_span());
                }
                let report = recorder.take();
                if report.latest.is_none() && Instant::now() < renewal_due {
                    continue;
                }
                renewal_due = Instant::now() + HEARTBEAT;
                match queue.renew(lease, report.clone()).await {
                    Ok(Renewal::Held) => {}
                    Ok(Renewal::CancelRequested) => stop.store(true, Relaxed),
                    Ok(Renewal::Lost) => break,
                    Err(failure) => {
                        tracing::warn!(%failure, "could not write progress");
                        recorder.put_back(report);
                    }
                }
            }
        }
    }
    stop.store(true, Relaxed);
    // The slot is not free until the thread is.
    drop(solving.await);
    None
}

/// A checkpoint that cannot be saved costs only time, and only if the attempt is lost.
async fn save(queue: Queue, owner: Owner, lease: Lease, point: Array) {
    let store = queue.store().clone();
    let staging = spawn_blocking(move || store.stage(&owner, &Arc::new(point.into())));
    if let Err(failure) = async { queue.save_checkpoint(lease, staging.await??).await }.await {
        tracing::warn!(%failure, "could not save a checkpoint");
    }
}

//! One attempt at one job: a thread that solves, and a task that keeps its lease.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::Workers;
use super::recorder::Recorder;
use crate::failure::{Failure, Result};
use crate::job::JobResult;
use crate::owner::Owner;
use crate::queue::{Answer, Claim, Ending, Queue, Renewal};
use crate::solver::{Control, Solution, Status};
use crate::store::Store;

/// How often progress is written. A shorter solve writes its history with its result, in one commit.
const FLUSH: Duration = Duration::from_millis(100);
/// How often the lease is renewed when there is no progress to write.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub(super) async fn run(workers: Workers, claim: Claim, slot: OwnedSemaphorePermit) {
    let (lease, began) = (claim.lease, Instant::now());
    let recorder = Recorder::new(lease.attempt);
    let Some(ending) = supervise(&workers, claim, &recorder).await else {
        return tracing::warn!("lost the lease; the work is discarded");
    };
    if let Ending::Failed(failure) = &ending {
        tracing::warn!(%failure, "the job failed");
    }

    let (mut state, report) = (ending.state(), recorder.close());
    let commit = workers.queue.release(lease, report.clone(), ending);
    // The claim that this allows lines up behind the result, and can share its commit.
    drop(slot);
    let mut held = commit.await;
    if let (Err(failure), true) = (&held, state.has_ended()) {
        let ending = Ending::Failed(failure.clone().context("storing the result"));
        state = ending.state();
        held = workers.queue.release(lease, report, ending).await;
    }
    match held {
        Ok(true) => {
            workers.metrics.record_attempt(state, began.elapsed());
            tracing::info!(state = state.name(), took = ?began.elapsed(), "attempt ended");
        }
        Ok(false) => tracing::warn!("lost the lease; the work is discarded"),
        Err(failure) => tracing::error!(%failure, "could not end the attempt; its lease will run out"),
    }
}

/// Runs the solve, writes its progress and passes on cancellation. `None` if the lease was lost.
async fn supervise(Workers { queue, shutdown, .. }: &Workers, claim: Claim, recorder: &Recorder) -> Option<Ending> {
    let lease = claim.lease;
    let stop = Arc::new(AtomicBool::new(claim.cancel_requested));
    let mut cancellations = queue.cancellations(lease.job);
    let mut solving = pin!(solve(queue, claim, stop.clone(), recorder.clone()));
    // The first renewal comes early, and sees any cancellation that came between the claim and the subscription.
    let mut renewal_due = Instant::now();
    loop {
        tokio::select! {
            biased;
            answer = &mut solving => return Some(answer.map_or_else(Ending::Failed, Ending::Solved)),
            () = shutdown.begun() => {
                stop.store(true, Relaxed);
                return Some(Ending::HandedBack);
            }
            () = cancellations.changed() => stop.store(true, Relaxed),
            () = sleep(FLUSH) => {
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

async fn solve(queue: &Queue, claim: Claim, stop: Arc<AtomicBool>, recorder: Recorder) -> Result<Answer> {
    let spec = claim.spec()?;
    let sources = queue.sources(&claim.owner, spec.array_ids()).await?;
    let store = queue.store().clone();
    let thread = spawn_blocking(move || {
        let control = Control::default().cancel_with(stop).on_iteration(|progress| recorder.record(progress));
        let solution = spec.plan(&sources)?.run(control)?;
        stage(&store, &claim.owner, claim.lease.job, &solution)
    });
    thread.await.map_err(|panic| Failure::internal(panic).context("the solver crashed"))?
}

fn stage(store: &Store, owner: &Owner, job: Uuid, solution: &Solution) -> Result<Answer> {
    let (names, datasets): (Vec<_>, Vec<_>) =
        solution.outputs.iter().map(|(name, array)| (*name, Arc::new(array.clone().into()))).unzip();
    let outputs = store.stage_all(owner, &datasets)?;
    let result = JobResult::brief(job, solution, outputs.iter().map(|output| output.id.as_str()));
    Ok(Answer {
        cancelled: solution.status == Status::Cancelled,
        brief_result: serde_json::to_string(&result)?,
        result: serde_json::to_string(&result.with_values())?,
        names,
        outputs,
    })
}

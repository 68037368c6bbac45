//! The solve itself, on a thread of its own: from a claim to outputs that are ready to commit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde_json::json;
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;
use tokio::time::sleep;
use tracing::Span;
use uuid::Uuid;

use super::recorder::Recorder;
use crate::array::{Dataset, stored};
use crate::failure::{Code, Failure, Result};
use crate::job::{JobResult, Sources, Spec, peak_memory};
use crate::owner::Owner;
use crate::queue::{Answer, Claim, Ending, Policy, Queue};
use crate::solver::request::Plan;
use crate::solver::{Control, Solution};
use crate::store::Store;

/// How often to try again on a full disk, or during an outage.
pub(super) const RETRY: Duration = Duration::from_secs(1);
/// How long a store may be silent before a cancelled job gives up its outputs.
const STORE_SILENCE: Duration = Duration::from_secs(3);
const STOP_CHECK: Duration = Duration::from_millis(50);

pub(super) async fn solve(queue: &Queue, claim: &Claim, stop: Arc<AtomicBool>, recorder: Recorder) -> Result<Ending> {
    let spec = Spec { memory_budget: Some(queue.policy().memory_budget), ..claim.spec()? };
    let sources = tokio::select! {
        biased;
        sources = load(queue, claim, &spec) => sources?,
        () = given_up(&stop) => return Err(Failure::new(Code::Unavailable, "the arrays had not been loaded")),
    };
    let checkpoint = claim.checkpoint.clone();
    let (store, policy, (is_checked, memory)) =
        (queue.store().clone(), *queue.policy(), (claim.is_checked, claim.memory));
    let (owner, job, span) = (claim.owner.clone(), claim.lease.job, Span::current());
    #[cfg(debug_assertions)]
    let fault = super::fault::in_solver(claim);

    let (solved, is_solved) = oneshot::channel();
    let stranded = stranded(queue.store(), is_solved, stop.clone());
    let thread = spawn_blocking(move || {
        let _entered = span.enter();
        #[cfg(debug_assertions)]
        fault();
        if !is_checked
            && let peak = check(&spec, &sources, &policy)?
            && peak > memory
        {
            return Ok(Ending::Outgrown(peak));
        }
        let control = (Control::default().cancel_with(stop.clone()))
            .on_iteration(|progress| recorder.record(progress))
            .on_checkpoint(policy.checkpoint_every, |point| recorder.record_checkpoint(point));
        let solution = plan(spec, &sources, checkpoint)?.run(control)?;
        let _ = solved.send(());
        patiently(&stop, || stage(&store, &owner, job, &solution, &datasets(&solution))).map(Ending::Solved)
    });
    tokio::select! {
        biased;
        outcome = thread => outcome.map_err(|panic| Failure::internal(panic).context("the solver crashed"))?,
        () = stranded => Err(Failure::new(Code::Unavailable, "the outputs had not been stored")),
    }
}

/// Resolves if the job is to stop while its outputs wait for a store that does not answer.
async fn stranded(store: &Store, is_solved: oneshot::Receiver<()>, stop: Arc<AtomicBool>) {
    // The wait comes first so that a brief job is not woken for this.
    given_up(&stop).await;
    let _ = is_solved.await;
    loop {
        sleep(RETRY / 2).await;
        if !store.answers(STORE_SILENCE).await {
            return;
        }
    }
}

/// The job's arrays and its checkpoint. It waits out an outage.
async fn load(queue: &Queue, claim: &Claim, spec: &Spec) -> Result<Sources> {
    let mut sources = loop {
        match queue.sources(&claim.owner, spec.array_ids()).await {
            Err(failure) if failure.may_pass() => {
                tracing::warn!(%failure, "waiting to load the arrays");
                sleep(RETRY).await;
            }
            outcome => break outcome?,
        }
    };
    if let Some(id) = &claim.checkpoint {
        // One that cannot be read is left out, and the plan does without.
        sources.extend(queue.store().load(&claim.owner, id).await.map(|point| (id.clone(), point)));
    }
    Ok(sources)
}

/// Resolves a while after `stop` is set: a store that hangs must not hold a cancelled job.
async fn given_up(stop: &AtomicBool) {
    while !stop.load(Relaxed) {
        sleep(STOP_CHECK).await;
    }
    sleep(RETRY / 2).await;
}

/// Makes the checks that a submission leaves out while some inputs do not exist, and gives the job's peak memory.
fn check(spec: &Spec, sources: &Sources, policy: &Policy) -> Result<u64> {
    let inputs = sources.values().map(|dataset| stored::encoded_len(dataset)).sum();
    peak_memory(inputs, Some(&spec.plan_within(sources, policy.max_dimension)?), policy.memory_budget)
}

fn plan(mut spec: Spec, sources: &Sources, checkpoint: Option<String>) -> Result<Plan> {
    if let Some(id) = checkpoint {
        let given = spec.solver.start.replace(json!({"id": id}));
        match spec.plan(sources) {
            Ok(plan) => return Ok(plan),
            Err(failure) => tracing::warn!(%failure, "cannot start from the checkpoint"),
        }
        spec.solver.start = given;
    }
    spec.plan(sources)
}

/// Tries `write` until the store takes it, or `stop` is set.
fn patiently<T>(stop: &AtomicBool, write: impl Fn() -> Result<T>) -> Result<T> {
    loop {
        let began = Instant::now();
        let failure = match write() {
            Err(failure) if failure.may_pass() => failure,
            outcome => return outcome,
        };
        tracing::warn!(%failure, "waiting to store the outputs");
        // Each try may fill the disk for as long as it lasts, so a long one is followed by a long pause.
        let again = Instant::now() + RETRY.max(10 * began.elapsed());
        while Instant::now() < again {
            if stop.load(Relaxed) {
                return Err(failure);
            }
            std::thread::sleep(STOP_CHECK);
        }
    }
}

pub(super) fn datasets(solution: &Solution) -> Vec<Arc<Dataset>> {
    solution.outputs.iter().map(|(_, array)| Arc::new(array.clone().into())).collect()
}

/// `outputs` are the solution's [`datasets`].
pub(super) fn stage(
    store: &Store,
    owner: &Owner,
    job: Uuid,
    solution: &Solution,
    outputs: &[Arc<Dataset>],
) -> Result<Answer> {
    let (names, outputs) = (solution.outputs.iter().map(|(name, _)| *name).collect(), store.stage_all(owner, outputs)?);
    let result = JobResult::brief(job, solution, outputs.iter().map(|output| output.id.as_str()));
    Ok(Answer {
        status: solution.status,
        brief_result: serde_json::to_string(&result)?,
        result: serde_json::to_string(&result.with_values())?,
        names,
        outputs,
    })
}

//! Solving a tiny job where it was claimed. Waking a thread for it, and being woken by that, takes longer than the solve.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::recorder::Recorder;
use super::solve::{datasets, stage};
use crate::job::Sources;
use crate::queue::{Claim, Ending, Queue};
use crate::solver::Control;
use crate::store::Store;

/// A job whose peak memory is no more than this takes microseconds over a step.
const TINY_BYTES: u64 = 16 << 10;
/// How long it may keep requests waiting.
const ALLOWANCE: Duration = Duration::from_micros(500);

/// None if the job is not tiny, takes longer after all, or meets any trouble. It is then run from the start, as any other.
pub(super) fn try_solve(queue: &Queue, claim: &Claim) -> Option<(Ending, Recorder)> {
    if claim.memory > TINY_BYTES || !claim.is_checked || claim.cancel_requested || claim.lease.attempt > 1 {
        return None;
    }
    let (store, spec) = (queue.store(), claim.spec().ok()?);
    let source = |id: String| store.at_hand(&claim.owner, &id).map(|dataset| (id, dataset));
    let sources: Sources = spec.array_ids().into_iter().map(source).collect::<Option<_>>()?;

    let (recorder, is_late, began) =
        (Recorder::new(claim.lease.attempt), Arc::new(AtomicBool::new(false)), Instant::now());
    let solve = || {
        #[cfg(debug_assertions)]
        super::fault::in_solver(claim)();
        let control = Control::default().cancel_with(is_late.clone()).on_iteration(|progress| {
            recorder.record(progress);
            is_late.store(began.elapsed() > ALLOWANCE, Relaxed);
        });
        spec.plan(&sources).ok()?.run(control).ok()
    };
    // One that was late at its last step has converged, but lacks what comes after, such as a refit.
    let solution = catch_unwind(AssertUnwindSafe(solve)).ok()?.filter(|_| !is_late.load(Relaxed))?;
    let outputs = Some(datasets(&solution)).filter(|outputs| outputs.iter().all(|output| Store::fits_a_row(output)))?;
    Some((Ending::Solved(stage(store, &claim.owner, claim.lease.job, &solution, &outputs).ok()?), recorder))
}

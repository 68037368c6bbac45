//! Faults on demand, for the tests. A release build does not contain this module.
//!
//! With `PURSUIT_FAULTS` set, a job's name chooses its fault.

use std::time::Duration;

use crate::queue::Claim;

fn requested(claim: &Claim) -> Option<String> {
    claim.name.clone().filter(|name| name.starts_with("fault:") && std::env::var_os("PURSUIT_FAULTS").is_some())
}

/// What to run on the solver's thread, before the solve.
pub(super) fn in_solver(claim: &Claim) -> impl FnOnce() + use<> {
    let fault = requested(claim);
    move || match fault.as_deref() {
        Some("fault:panic") => panic!("a panic on demand"),
        Some("fault:crash") => std::process::abort(),
        _ => {}
    }
}

/// Strikes the first attempt, when its outputs are written and not yet committed.
pub(super) async fn before_commit(claim: &Claim) {
    match requested(claim).as_deref().filter(|_| claim.lease.attempt == 1) {
        Some("fault:crash-before-commit") => std::process::abort(),
        Some("fault:stall-before-commit") => tokio::time::sleep(Duration::from_secs(6)).await,
        _ => {}
    }
}

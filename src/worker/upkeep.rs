//! Chores: lost leases, expired jobs, old changes and loose files.

use std::time::Duration;

use tokio::time::sleep;

use crate::db::Timestamp;
use crate::failure::Result;
use crate::queue::{Queue, Recovery};

const LEASE_CHECK: Duration = Duration::from_secs(1);
/// The longest time between two looks for expired jobs.
const RETENTION_CHECK: Duration = Duration::from_secs(60);
const SWEEP: Duration = Duration::from_secs(600);
/// A younger file with no row may be an upload under way.
const SWEEP_GRACE: Duration = Duration::from_secs(3600);

pub(super) async fn run(queue: Queue) {
    tokio::join!(recover(&queue), expire(&queue), sweep(&queue));
}

/// Whatever keeps a check from the database, be it an outage, a stall or a sleeping machine, may have kept live workers
/// from renewing. So a check that follows the one before too late takes nothing, and they are given a lease's time.
async fn recover(queue: &Queue) {
    loop {
        match watch_leases(queue).await {
            Ok(()) => tracing::warn!("the check of the leases was held up"),
            Err(failure) => tracing::error!(%failure, "could not check the leases"),
        }
        sleep(queue.policy().lease).await;
    }
}

/// Checks the leases until a check comes too late.
async fn watch_leases(queue: &Queue) -> Result<()> {
    // A deadline in the past only reads the clock.
    let mut last = queue.recover_expired(Timestamp(0)).await?.at;
    loop {
        sleep(LEASE_CHECK).await;
        let deadline = last.after(LEASE_CHECK + queue.policy().lease / 2);
        let Recovery { jobs, at } = queue.recover_expired(deadline).await?;
        if at > deadline {
            return Ok(());
        }
        if jobs > 0 {
            tracing::warn!(jobs, "took back jobs whose leases had run out");
        }
        last = at;
    }
}

async fn expire(queue: &Queue) {
    let Some(retention) = queue.policy().retention else { return };
    loop {
        match queue.expire(retention).await {
            Ok(0) => {}
            Ok(jobs) => tracing::info!(jobs, "deleted jobs that were past their retention"),
            Err(failure) => tracing::error!(%failure, "could not delete expired jobs"),
        }
        sleep((retention / 4).clamp(LEASE_CHECK, RETENTION_CHECK)).await;
    }
}

async fn sweep(queue: &Queue) {
    loop {
        sleep(SWEEP).await;
        if let Err(failure) = queue.store().sweep(SWEEP_GRACE).await {
            tracing::error!(%failure, "could not remove loose files");
        }
        if let Err(failure) = queue.forget_old_changes().await {
            tracing::error!(%failure, "could not remove old changes");
        }
    }
}

//! Chores: lost leases, expired jobs and stray files.

use std::time::Duration;

use tokio::time::sleep;

use crate::queue::Queue;

const LEASE_CHECK: Duration = Duration::from_secs(1);
/// The longest time between two looks for expired jobs.
const RETENTION_CHECK: Duration = Duration::from_secs(60);
const SWEEP: Duration = Duration::from_secs(600);
/// A younger file with no row may be an upload under way.
const SWEEP_GRACE: Duration = Duration::from_secs(3600);

pub(super) async fn run(queue: Queue) {
    tokio::join!(recover(&queue), expire(&queue), sweep(&queue));
}

async fn recover(queue: &Queue) {
    loop {
        sleep(LEASE_CHECK).await;
        match queue.recover_expired().await {
            Ok(0) => {}
            Ok(jobs) => tracing::warn!(jobs, "took back jobs whose leases had run out"),
            Err(failure) => {
                tracing::error!(%failure, "could not check the leases");
                // Live workers could not write either. Give them time to renew.
                sleep(queue.policy().lease).await;
            }
        }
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
            tracing::error!(%failure, "could not remove stray files");
        }
    }
}

//! Chores: lost leases, expired jobs and stray files.

use std::time::Duration;

use tokio::time::sleep;

use crate::db::Timestamp;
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
    let (lease, mut deadline) = (queue.policy().lease, None);
    loop {
        // The first check of a series only reads the clock.
        match queue.recover_expired(deadline.unwrap_or(Timestamp(0))).await {
            Ok(Recovery { jobs, at }) if deadline.is_none_or(|deadline| at.0 <= deadline.0) => {
                if jobs > 0 {
                    tracing::warn!(jobs, "took back jobs whose leases had run out");
                }
                deadline = Some(at.after(LEASE_CHECK + lease / 2));
                sleep(LEASE_CHECK).await;
                continue;
            }
            Ok(_) => tracing::warn!("the check of the leases was held up"),
            Err(failure) => tracing::error!(%failure, "could not check the leases"),
        }
        deadline = None;
        sleep(lease).await;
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

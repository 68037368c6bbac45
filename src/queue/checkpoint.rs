//! The point that a long solve has saved, for its next attempt to start from. A job holds at most one.

use uuid::Uuid;

use super::handle::Queue;
use super::lease::Lease;
use crate::db::{Transaction, Write, sql};
use crate::failure::Result;
use crate::store::{self, Removed, Staged};

impl Queue {
    /// Replaces the job's checkpoint, if the lease is still held.
    pub async fn save_checkpoint(&self, lease: Lease, point: Staged) -> Result<()> {
        self.store.remove_by(Save { lease, point }).await
    }

    /// Frees the checkpoint of a job that has ended. Failing that, it goes with the job.
    pub async fn drop_checkpoint(&self, job: Uuid) -> Result<()> {
        self.store.remove_by(Forget(job)).await
    }
}

struct Save {
    lease: Lease,
    point: Staged,
}

impl Write for Save {
    type Output = Vec<Removed>;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let (Lease { job, attempt }, id) = (self.lease, self.point.id.as_str());
        let name = sql("UPDATE jobs SET checkpoint = $1 WHERE id = $2 AND attempts = $3 AND state = 'running'
                        RETURNING id");
        if tx.run_one(name.bind(id).bind(job).bind(attempt)).await?.is_none() {
            return Ok(Vec::new());
        }
        let earlier = let_go(tx, job).await?;
        store::insert(tx, vec![&self.point]).await?;
        tx.run(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES ($1, $2, '*')").bind(job).bind(id))
            .await?;
        store::remove_unused(tx, earlier).await
    }
}

struct Forget(Uuid);

impl Write for Forget {
    type Output = Vec<Removed>;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let held = let_go(tx, self.0).await?;
        store::remove_unused(tx, held).await
    }
}

/// Ends the job's hold on its checkpoint, and gives the array's id.
async fn let_go(tx: &mut Transaction, job: Uuid) -> Result<Vec<String>> {
    let delete = sql("DELETE FROM job_arrays WHERE job_id = $1 AND output = '*' RETURNING array_id").bind(job);
    tx.run(delete).await?.iter().map(|row| row.get("array_id")).collect()
}

//! Idempotency keys. Each job of a batch holds the key with its index, so the key lasts as long as any of them.

use super::rows::{JOB_COLUMNS, read_job};
use crate::db::{Row, Statement, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::Job;
use crate::owner::Owner;

/// An idempotency key, and the request that it came with.
pub(super) struct Key {
    pub text: String,
    pub fingerprint: String,
}

impl Key {
    /// As a job holds it. No header can hold the character before the index, or the one after that.
    pub fn stored(&self, index: Option<usize>) -> String {
        index.map_or_else(|| self.text.clone(), |index| format!("{}\u{1}{index:06}", self.text))
    }

    /// A query for the jobs that an earlier request with this key made.
    pub fn lookup(&self, owner: &Owner) -> Statement {
        let query = format!(
            "SELECT {JOB_COLUMNS}, fingerprint, CASE WHEN idempotency_key = $2 THEN result ELSE brief_result END AS result
             FROM jobs WHERE owner = $1 AND idempotency_key >= $2 AND idempotency_key < $3 ORDER BY idempotency_key"
        );
        sql(query).bind(owner.name()).bind(self.text.as_str()).bind(format!("{}\u{2}", self.text))
    }

    /// The answer to this request, if [`Self::lookup`] found any jobs.
    pub fn earlier_jobs(&self, rows: &[Row]) -> Option<Result<Vec<Job>>> {
        let first = rows.first()?;
        Some(
            rows.iter()
                .map(read_job)
                .collect::<Result<_>>()
                .and_then(|jobs| self.repeat(jobs, first.get("fingerprint")?)),
        )
    }

    /// The jobs that the key made, if the requests are the same.
    pub fn repeat(&self, jobs: Vec<Job>, fingerprint: &str) -> Result<Vec<Job>> {
        match jobs.first() {
            Some(job) if fingerprint != self.fingerprint => {
                let detail = format!("this key made job {} from a different request; use a new key", job.id);
                Err(Failure::new(Code::IdempotencyKeyReused, detail).at("Idempotency-Key"))
            }
            _ => Ok(jobs),
        }
    }
}

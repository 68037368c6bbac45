//! Webhooks that are to be posted. Each is stored with its job's end, and stays until it is delivered or given up.

use std::time::Duration;

use serde::Serialize;
use uuid::Uuid;

use super::handle::Queue;
use super::rows::{JOB_COLUMNS, by_id, read_job};
use crate::db::{Arg, Row, Subscription, Timestamp, Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::{Delivery, DeliveryState, Job};

/// The pause after the first failure. Each later one is three times as long.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// An attempt that fails this long after the job's end is the last.
const PERSEVERANCE: Duration = Duration::from_secs(24 * 3600);

/// One attempt to post a webhook.
pub(crate) struct Post {
    pub job: Uuid,
    pub attempt: i64,
    pub url: String,
    pub body: String,
    ended_at: Timestamp,
}

/// How an attempt went.
pub(crate) struct Outcome {
    pub status: Option<u16>,
    /// None if it was delivered.
    pub error: Option<String>,
    /// Whether another attempt would be in vain.
    pub is_final: bool,
}

#[derive(Serialize)]
struct Body<'a> {
    r#type: String,
    timestamp: Timestamp,
    data: &'a Job,
}

/// Makes the webhooks of these jobs due, which have just ended.
pub(super) async fn arm(tx: &mut Transaction, jobs: impl IntoIterator<Item = Uuid>) -> Result<()> {
    let query = format!(
        "SELECT {JOB_COLUMNS}, brief_result AS result FROM jobs WHERE id IN (SELECT id FROM webhooks WHERE id IN (VALUES"
    );
    let mut bodies = Vec::new();
    for row in tx.run_rows(sql(query), by_id(jobs), "))").await? {
        let job = read_job(&row)?;
        let body = Body { r#type: format!("job.{}", job.state.name()), timestamp: tx.now(), data: &job };
        bodies.push([job.id.into(), tx.now().into(), serde_json::to_string(&body)?.into()]);
        tx.notify(Topic::Webhooks);
    }
    let update = ") UPDATE webhooks SET ended_at = moment, due_at = moment, body = message FROM given WHERE id = job";
    tx.run_rows(sql("WITH given (job, moment, message) AS (VALUES"), bodies, update).await.map(drop)
}

/// Removes the webhooks of these jobs, if the jobs have been deleted and nothing is left to post.
pub(super) async fn drop_idle(tx: &mut Transaction, jobs: Vec<[Arg; 1]>) -> Result<()> {
    if tx.is_shared() {
        // A last attempt and the job's deletion may be committing at once, and one of them must see the other.
        tx.run_rows(sql("SELECT 1 FROM webhooks WHERE id IN (VALUES"), jobs.clone(), ") FOR UPDATE").await?;
    }
    let delete = sql("DELETE FROM webhooks WHERE due_at IS NULL
                      AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.id = webhooks.id) AND id IN (VALUES");
    tx.run_rows(delete, jobs, ")").await.map(drop)
}

impl Queue {
    /// Fires when a webhook may have become due.
    pub fn webhook_arrivals(&self) -> Subscription {
        self.db.subscribe(Topic::Webhooks)
    }

    /// Takes up to `most` of those that are due, and says how long it is until the next is. One that is not reported on
    /// within `hold` is due again.
    pub async fn claim_webhooks(&self, most: usize, hold: Duration) -> Result<(Vec<Post>, Option<Duration>)> {
        match self.db.read_one(sql(NEXT_DUE)).await? {
            Some(_) => self.db.write(Claim { most, hold }).await,
            None => Ok((Vec::new(), None)),
        }
    }

    pub async fn report_webhook(&self, post: Post, outcome: Outcome) -> Result<DeliveryState> {
        self.db.write(Report { post, outcome }).await
    }
}

const NEXT_DUE: &str = "SELECT due_at FROM webhooks WHERE due_at IS NOT NULL ORDER BY due_at LIMIT 1";

struct Claim {
    most: usize,
    hold: Duration,
}

impl Write for Claim {
    type Output = (Vec<Post>, Option<Duration>);
    /// If a power cut undoes it, the webhook is posted again.
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<Self::Output> {
        let due = sql("SELECT id FROM webhooks WHERE due_at <= $1 ORDER BY due_at LIMIT $2").then(tx.skipping_locked());
        let due = tx.run(due.bind(tx.now()).bind(self.most as u64)).await?;
        let due = by_id(due.iter().map(|row| row.uuid("id")).collect::<Result<Vec<_>>>()?);
        let take = sql("UPDATE webhooks SET attempts = attempts + 1, due_at = $1 WHERE id IN (VALUES");
        let rows =
            tx.run_rows(take.bind(tx.now().after(self.hold)), due, ") RETURNING id, attempts, url, body, ended_at");
        let read = |row: &Row| {
            let (job, ended_at) = (row.uuid("id")?, Timestamp(row.get("ended_at")?));
            Ok(Post { job, attempt: row.get("attempts")?, url: row.get("url")?, body: row.get("body")?, ended_at })
        };
        let posts = rows.await?.iter().map(read).collect::<Result<_>>()?;
        let next = tx.run_one(sql(NEXT_DUE)).await?.map(|row| row.get("due_at")).transpose()?;
        Ok((posts, next.map(|due_at| Timestamp(due_at).since(tx.now()))))
    }
}

struct Report {
    post: Post,
    outcome: Outcome,
}

impl Write for Report {
    type Output = DeliveryState;
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<DeliveryState> {
        let (Post { job, attempt, ended_at, .. }, Outcome { status, error, is_final }) = (&self.post, &self.outcome);
        let pause = pause(*attempt, tx.now().since(*ended_at)).filter(|_| error.is_some() && !is_final);
        let state = match (error, pause) {
            (None, _) => DeliveryState::Delivered,
            (Some(_), Some(_)) => DeliveryState::Pending,
            (Some(_), None) => DeliveryState::Failed,
        };
        let (last_attempt_at, next_attempt_at) = (Some(tx.now()), pause.map(|pause| tx.now().after(pause)));
        let delivery = Delivery {
            state,
            attempts: *attempt,
            last_attempt_at,
            status: *status,
            error: error.clone(),
            next_attempt_at,
        };
        let update =
            sql("UPDATE webhooks SET delivery = $1, due_at = $2, body = CASE WHEN $2 IS NOT NULL THEN body END
                          WHERE id = $3 AND attempts = $4");
        tx.run(update.bind(serde_json::to_string(&delivery)?).bind(next_attempt_at).bind(*job).bind(*attempt)).await?;
        drop_idle(tx, by_id([*job])).await.map(|()| state)
    }
}

/// The time until the attempt after this one, which has failed when the job had been over for `age`.
fn pause(attempt: i64, age: Duration) -> Option<Duration> {
    let growth = 3_u32.saturating_pow((attempt - 1).try_into().unwrap_or(u32::MAX));
    (age < PERSEVERANCE).then(|| FIRST_PAUSE.saturating_mul(growth).min(LONGEST_PAUSE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_retry_comes_soon_and_the_last_after_a_day() {
        let (mut pauses, mut age) = (Vec::new(), Duration::ZERO);
        while let Some(pause) = pause(pauses.len() as i64 + 1, age) {
            pauses.push(pause.as_secs());
            age += pause;
        }
        assert_eq!(pauses[..9], [2, 6, 18, 54, 162, 486, 1458, 3600, 3600]);
        assert_eq!(age.as_secs() / 3600, 24);
    }
}

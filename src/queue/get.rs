//! Reading one job, waiting for its end, and counting those that have not ended.

use std::pin::pin;

use uuid::Uuid;

use super::handle::Queue;
use super::history::Position;
use super::rows::{JOB_COLUMNS, not_ended, not_found, read_job, read_state};
use crate::db::{Statement, Subscription, Topic, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{Job, State};
use crate::owner::Owner;

impl Queue {
    pub async fn get(&self, owner: &Owner, id: Uuid) -> Result<Job> {
        read_job(&self.db.read_one(select_job(owner, id)).await?.ok_or_else(|| not_found(id))?)
    }

    /// The job, once it has ended or `patience` has run out.
    pub async fn wait(&self, owner: &Owner, id: Uuid, patience: impl Future<Output = ()>) -> Result<Job> {
        let ended = self.db.subscribe(Topic::Ended(id));
        let job = self.get(owner, id).await?;
        if job.state.has_ended() {
            return Ok(job);
        }
        self.await_end(id, ended, patience).await
    }

    pub(super) async fn await_end(
        &self,
        id: Uuid,
        mut ended: Subscription,
        patience: impl Future<Output = ()>,
    ) -> Result<Job> {
        let mut patience = pin!(patience);
        loop {
            tokio::select! {
                () = ended.changed() => {}
                () = &mut patience => return self.lookups.get(id).await,
            }
            let job = self.lookups.get(id).await?;
            if job.state.has_ended() {
                return Ok(job);
            }
        }
    }

    /// The id of the array that is the job's output `name`.
    pub async fn output(&self, owner: &Owner, id: Uuid, name: &str) -> Result<String> {
        let state = self.position(owner, id).await?.state;
        let query =
            sql("SELECT output, array_id FROM job_arrays WHERE job_id = $1 AND output NOT IN ('', '*')").bind(id);
        let outputs = self.db.read(query).await?;
        let names = outputs.iter().map(|row| row.get("output")).collect::<Result<Vec<&str>>>()?;
        match names.iter().position(|known| *known == name) {
            Some(k) => outputs[k].get("array_id"),
            None if !state.has_ended() => Err(not_ended(state, "its outputs come when it ends")),
            None if names.is_empty() => Err(Failure::new(Code::NotFound, "the job ended with no outputs")),
            None => Err(Failure::new(Code::NotFound, format!("no output {name:?}; there are {}", names.join(", ")))),
        }
    }

    /// How many jobs are queued and how many running, of all owners.
    pub async fn depth(&self) -> Result<[(State, i64); 2]> {
        let query = sql("SELECT (SELECT CAST(coalesce(sum(queued), 0) AS BIGINT) FROM backlogs) AS queued,
                                (SELECT count(*) FROM jobs WHERE state = 'running') AS running");
        let row = self.db.read_one(query).await?.ok_or_else(|| Failure::internal("a count returned no row"))?;
        Ok([(State::Queued, row.get("queued")?), (State::Running, row.get("running")?)])
    }

    pub(super) async fn position(&self, owner: &Owner, id: Uuid) -> Result<Position> {
        let query = sql("SELECT state, last_event FROM jobs WHERE id = $1 AND owner = $2").bind(id).bind(owner.name());
        let row = self.db.read_one(query).await?.ok_or_else(|| not_found(id))?;
        Ok(Position { state: read_state(&row)?, last_event: row.get("last_event")? })
    }
}

fn select_job(owner: &Owner, id: Uuid) -> Statement {
    sql(format!("SELECT {JOB_COLUMNS}, result FROM jobs WHERE id = $1 AND owner = $2")).bind(id).bind(owner.name())
}

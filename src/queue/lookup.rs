//! Reads the jobs that clients were waiting for. Jobs end in groups, so a group shares a query.

use std::collections::HashMap;

use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::rows::{JOB_COLUMNS, not_found, read_job};
use crate::db::{Database, Row, sql};
use crate::failure::{Failure, Result};
use crate::job::Job;

const GROUP: usize = 64;

#[derive(Clone)]
pub(super) struct Lookups(mpsc::UnboundedSender<(Uuid, oneshot::Sender<Result<Job>>)>);

impl Lookups {
    pub fn spawn(db: Database) -> Self {
        let (sender, mut inbox) = mpsc::unbounded_channel::<(Uuid, oneshot::Sender<_>)>();
        tokio::spawn(async move {
            let mut asked = Vec::new();
            while inbox.recv_many(&mut asked, GROUP).await > 0 {
                let rows = read(&db, asked.iter().map(|(id, _)| *id).collect()).await;
                for (id, reply) in asked.drain(..) {
                    let row = rows
                        .as_ref()
                        .map_err(Failure::clone)
                        .and_then(|rows| rows.get(&id).ok_or_else(|| not_found(id)));
                    // The client may have gone.
                    let _ = reply.send(row.and_then(read_job));
                }
            }
        });
        Self(sender)
    }

    /// The caller must know that the job is its owner's.
    pub async fn get(&self, id: Uuid) -> Result<Job> {
        let (reply, answer) = oneshot::channel();
        // If the task is gone, so is `reply`, and the wait below fails.
        let _ = self.0.send((id, reply));
        answer.await.map_err(Failure::internal)?
    }
}

async fn read(db: &Database, ids: Vec<Uuid>) -> Result<HashMap<Uuid, Row>> {
    let query = sql(format!("SELECT {JOB_COLUMNS}, result FROM jobs WHERE id IN (VALUES"));
    let rows = db.read_for(query, &ids, ")").await?;
    rows.into_iter().map(|row| Ok((row.uuid("id")?, row))).collect()
}

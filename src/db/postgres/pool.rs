//! The reading connections. sqlx's pool waits with no limit on one that has gone silent, and tries each dead one in turn.

use std::sync::{Mutex, MutexGuard, PoisonError};

use sqlx::PgConnection;
use tokio::sync::Semaphore;

use super::faults::{ANSWERING, may_pass, within};
use super::primary::Primary;
use crate::db::limits::CLIENT_WAIT;
use crate::db::statement::{Row, Statement};

pub(in crate::db) struct Pool {
    primary: Primary,
    turns: Semaphore,
    idle: Mutex<Idle>,
}

#[derive(Default)]
struct Idle {
    connections: Vec<PgConnection>,
    /// Counts the calls of [`Pool::clear`], so that a connection that was busy during one is not put back.
    generation: u64,
}

impl Pool {
    pub(super) fn new(primary: Primary, size: usize) -> Self {
        Self { primary, turns: Semaphore::new(size), idle: Mutex::default() }
    }

    pub async fn fetch(&self, statement: Statement) -> sqlx::Result<Vec<Row>> {
        within(CLIENT_WAIT, async {
            let _turn = self.turns.acquire().await;
            let (used, generation) = {
                let mut idle = self.idle();
                (idle.connections.pop(), idle.generation)
            };
            if let Some(connection) = used {
                match within(ANSWERING, self.fetch_on(connection, generation, statement.clone())).await {
                    // Whatever broke this one has most likely broken the others.
                    Err(error) if may_pass(&error) => self.clear(),
                    outcome => return outcome,
                }
            }
            let generation = self.idle().generation;
            self.fetch_on(self.primary.connect().await?, generation, statement).await
        })
        .await
    }

    async fn fetch_on(&self, mut connection: PgConnection, born: u64, statement: Statement) -> sqlx::Result<Vec<Row>> {
        let rows = statement.fetch_postgres(&mut connection).await?;
        let mut idle = self.idle();
        if idle.generation == born {
            idle.connections.push(connection);
        }
        Ok(rows)
    }

    /// Lets go of every connection.
    pub(super) fn clear(&self) {
        let mut idle = self.idle();
        idle.connections.clear();
        idle.generation += 1;
    }

    fn idle(&self) -> MutexGuard<'_, Idle> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

//! Cancelling and deleting jobs.

use uuid::Uuid;

use super::{Queue, history, not_ended, not_found, read_state};
use crate::db::{Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::{Event, State};
use crate::owner::Owner;
use crate::store::{self, Removed};

impl Queue {
    /// Ends a queued job, asks a running one to stop, and leaves an ended one as it is.
    pub async fn cancel(&self, owner: &Owner, id: Uuid) -> Result<()> {
        self.db.write(Cancel { owner: owner.clone(), id }).await
    }

    /// Removes an ended job, with its history and the arrays that only it held.
    pub async fn delete(&self, owner: &Owner, id: Uuid) -> Result<()> {
        self.store.remove_by(Delete { owner: owner.clone(), id }).await
    }
}

struct Cancel {
    owner: Owner,
    id: Uuid,
}

impl Write for Cancel {
    type Output = ();

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        let ask = sql("UPDATE jobs SET cancel_requested = 1 WHERE id = $1 AND owner = $2 AND finished_at IS NULL
                       RETURNING state, attempts, last_event");
        let Some(row) = tx.run_one(ask.bind(self.id).bind(self.owner.name())).await? else { return Ok(()) };
        if read_state(&row)? == State::Running {
            tx.notify(Topic::Cancel(self.id));
            return Ok(());
        }
        let last_event = row.get::<i64>("last_event")? + 1;
        let end = sql("UPDATE jobs SET state = 'cancelled', finished_at = $1, last_event = $2 WHERE id = $3");
        tx.run(end.bind(tx.now()).bind(last_event).bind(self.id)).await?;
        tx.notify(Topic::Ended(self.id));
        history::append(tx, self.id, last_event, &[Event::state(State::Cancelled, row.get("attempts")?)?]).await
    }
}

struct Delete {
    owner: Owner,
    id: Uuid,
}

impl Write for Delete {
    type Output = Vec<Removed>;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let query = sql("SELECT state FROM jobs WHERE id = $1 AND owner = $2").bind(self.id).bind(self.owner.name());
        let state = read_state(&tx.run_one(query).await?.ok_or_else(|| not_found(self.id))?)?;
        if !state.has_ended() {
            return Err(not_ended(state, "cancel it first"));
        }
        let held = tx.run(sql("DELETE FROM job_arrays WHERE job_id = $1 RETURNING array_id").bind(self.id)).await?;
        tx.run(sql("DELETE FROM jobs WHERE id = $1").bind(self.id)).await?;
        store::remove_unused(tx, held.iter().map(|row| row.get("array_id")).collect::<Result<_>>()?).await
    }
}

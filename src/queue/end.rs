//! Ending jobs that no worker holds.

use uuid::Uuid;

use super::changes::Change;
use super::history::{self, Entry};
use super::rows::read_state;
use crate::db::{Transaction, sql};
use crate::failure::{Failure, Result};
use crate::job::{Event, State};

/// Ends queued jobs: as failed where there is a failure, and otherwise as cancelled. The changes have yet to be recorded.
pub(super) async fn end_queued(tx: &mut Transaction, jobs: Vec<(Uuid, Option<Failure>)>) -> Result<Vec<Change>> {
    let mut rows = Vec::new();
    for (job, failure) in jobs {
        let state = if failure.is_some() { State::Failed } else { State::Cancelled };
        let failure = failure.as_ref().map(serde_json::to_string).transpose()?;
        rows.push([job.into(), state.name().into(), tx.now().into(), failure.into()]);
    }
    let end =
        ") UPDATE jobs SET state = next, finished_at = ended, error = failure, waiting = 0, last_event = last_event + 1
               FROM given WHERE id = job RETURNING id, owner, state, attempts, watched, last_event";
    let (mut changes, mut entries) = (Vec::new(), Vec::new());
    for row in tx.run_rows(sql("WITH given (job, next, ended, failure) AS (VALUES"), rows, end).await? {
        let change = Change::read(&row, read_state(&row)?)?;
        entries.push(Entry::new(change.job, row.get("last_event")?, &[Event::state(change.state, change.attempt)?])?);
        changes.push(change);
    }
    history::append(tx, entries).await.map(|()| changes)
}

//! What follows from a change of state, in the same commit, whatever made it.

use super::changes::{self, Change};
use super::{dependents, webhooks};
use crate::db::{Topic, Transaction};
use crate::failure::Result;
use crate::metrics::METRICS;

/// The jobs' rows and outputs must be as the changes have left them. A failure runs down a chain of any length.
pub(super) async fn record(tx: &mut Transaction, mut changes: Vec<Change>) -> Result<()> {
    let mut all = Vec::new();
    while !changes.is_empty() {
        let watched = changes.iter().filter(|change| change.is_watched && change.state.has_ended());
        let watched = Vec::from_iter(watched.map(|change| (change.job, change.state)));
        webhooks::arm(tx, watched.iter().map(|(job, _)| *job)).await?;
        all.append(&mut changes);
        changes = dependents::settle(tx, &watched).await?;
    }
    changes::append(tx, &all).await?;
    all.retain(|change| change.state.has_ended());
    all.iter().for_each(|change| tx.notify(Topic::Ended(change.job)));
    tx.after_commit(move || all.iter().for_each(count_end));
    Ok(())
}

fn count_end(Change { job, owner, state, status, .. }: &Change) {
    METRICS.ended.with_label_values(&[owner.name(), state.name(), status.as_deref().unwrap_or_default()]).inc();
    // A job with a result has the line of its attempt.
    if status.is_none() {
        tracing::info!(%job, owner = owner.name(), state = state.name(), "job ended with no result");
    }
}

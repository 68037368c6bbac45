//! What every operation on the queue works with.

use std::collections::BTreeSet;

use super::feed::Feeds;
use super::lookup::Lookups;
use super::policy::Policy;
use crate::db::{Database, sql};
use crate::failure::{Code, Result};
use crate::job::Sources;
use crate::owner::Owner;
use crate::store::Store;

#[derive(Clone)]
pub(crate) struct Queue {
    pub(super) db: Database,
    pub(super) store: Store,
    pub(super) policy: Policy,
    pub(super) feeds: Feeds,
    pub(super) lookups: Lookups,
}

impl Queue {
    pub fn new(db: Database, store: Store, policy: Policy) -> Self {
        Self { lookups: Lookups::spawn(db.clone()), db, store, policy, feeds: Feeds::default() }
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Whether other nodes use the same database.
    pub fn is_shared(&self) -> bool {
        self.db.is_shared()
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Whether the database answers.
    pub async fn ping(&self) -> Result<()> {
        self.db.read(sql("SELECT id FROM jobs LIMIT 1")).await.map(drop)
    }

    /// Loads those of `ids` that exist. Planning names the field of any that is missing.
    pub async fn sources(&self, owner: &Owner, ids: BTreeSet<String>) -> Result<Sources> {
        let mut sources = Sources::new();
        for id in ids {
            match self.store.load(owner, &id).await {
                Ok(dataset) => drop(sources.insert(id, dataset)),
                Err(failure) if failure.code == Code::NotFound => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(sources)
    }
}

//! The record of files that have no row: those being written, and those to be removed.
//!
//! A node removes only what is recorded here. A file that it merely does not know may be another database's.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::db::{Arg, Transaction, Write, sql};
use crate::failure::{Failure, Result};

/// The most files that one transaction gives up.
pub(super) const PAGE: usize = 1000;

fn rows<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<[Arg; 1]> {
    names.into_iter().map(|name| [name.into()]).collect()
}

/// Comes before the file does.
pub(super) struct Begin(pub String);

impl Write for Begin {
    type Output = ();
    /// A power cut that undoes it costs only the room of one file.
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        tx.run(sql("INSERT INTO loose_files VALUES ($1, $2)").bind(self.0.as_str()).bind(tx.now())).await.map(drop)
    }
}

/// The files have got rows. It fails if a sweep has given one of them up.
pub(super) async fn attach(tx: &mut Transaction, names: &[&str]) -> Result<()> {
    let delete = sql("DELETE FROM loose_files WHERE begun_at IS NOT NULL AND name IN (VALUES");
    match tx.run_rows(delete, rows(names.iter().copied()), ") RETURNING name").await?.len() == names.len() {
        true => Ok(()),
        false => Err(Failure::internal("a file waited so long for its row that it has been removed")),
    }
}

/// The files have lost their rows.
pub(super) async fn detach(tx: &mut Transaction, names: Vec<&str>) -> Result<()> {
    tx.run_rows(sql("INSERT INTO loose_files (name) VALUES"), rows(names), " ON CONFLICT DO NOTHING").await.map(drop)
}

/// Gives a page of the files to remove, with those that were begun more than `grace` ago and are not `staged`.
pub(super) struct GiveUp {
    pub grace: Duration,
    pub staged: StagedNames,
}

impl Write for GiveUp {
    type Output = Vec<String>;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<String>> {
        let query = sql("SELECT name FROM loose_files WHERE coalesce(begun_at, 0) <= $1
                         AND NOT EXISTS (SELECT 1 FROM inherited_files AS kept WHERE kept.name = loose_files.name)
                         LIMIT $2");
        let query = query.then(tx.skipping_locked()).bind(tx.now().before(self.grace)).bind(PAGE as u64);
        let mut names = tx.run(query).await?.iter().map(|row| row.get("name")).collect::<Result<Vec<String>>>()?;
        names.retain(|name| !self.staged.lock().contains(name));
        let update = sql("UPDATE loose_files SET begun_at = NULL WHERE begun_at IS NOT NULL AND name IN (VALUES");
        tx.run_rows(update, rows(names.iter().map(String::as_str)), ")").await?;
        Ok(names)
    }
}

/// The files are gone.
pub(super) struct Forget(pub Vec<String>);

impl Write for Forget {
    type Output = ();
    const SYNCED: bool = false;

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        let delete = sql("DELETE FROM loose_files WHERE name IN (VALUES");
        tx.run_rows(delete, rows(self.0.iter().map(String::as_str)), ")").await.map(drop)
    }
}

/// The files that may yet get a row, which a sweep must leave alone.
#[derive(Clone, Default)]
pub(super) struct StagedNames(Arc<Mutex<HashSet<String>>>);

impl StagedNames {
    pub fn lock(&self) -> MutexGuard<'_, HashSet<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

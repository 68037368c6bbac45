//! Noticing that a database is a copy. It then removes none of the files that it shares with the original.

use super::rows::NAMED_FILES;
use crate::db::{Database, Row, Transaction, Write, sql};
use crate::failure::Result;

/// Where a database and its files are.
#[derive(PartialEq)]
struct Provenance {
    database: String,
    /// Empty for a shared store, of which nobody can tell whether it was copied too.
    folder: String,
}

/// Marks the files as inherited if `db` is not where it was at the last start, and they are.
pub(super) async fn check(db: &Database, folder: String) -> Result<()> {
    let now = Provenance { database: db.identity().await?, folder };
    let row = db.read_one(sql("SELECT database_id, folder_id FROM provenance")).await?;
    let read = |row: Row| Ok(Provenance { database: row.get("database_id")?, folder: row.get("folder_id")? });
    let before: Result<Option<Provenance>> = row.map(read).transpose();
    if before?.is_none_or(|before| before != now) {
        db.write(now).await?;
    }
    if db.read_one(sql("SELECT name FROM inherited_files LIMIT 1")).await?.is_some() {
        tracing::warn!(
            "this database may be a copy, so the array files that it came with are never removed; \
             if no other database uses them, run `pursuit adopt`"
        );
    }
    Ok(())
}

impl Write for Provenance {
    type Output = ();

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        // Release 0.1 kept no record, which reads as another database with the same shared store.
        tx.run(sql("INSERT INTO provenance VALUES (1, '', '') ON CONFLICT DO NOTHING")).await?;
        // Of the nodes that start together, one finds the difference.
        let moved = sql("UPDATE provenance SET database_id = $1 WHERE database_id <> $1 RETURNING one");
        let is_copy = tx.run_one(moved.bind(self.database.as_str())).await?.is_some();
        let moved = sql("UPDATE provenance SET folder_id = $1 WHERE folder_id <> $1 RETURNING one");
        let has_own_files = tx.run_one(moved.bind(self.folder.as_str())).await?.is_some();
        if has_own_files {
            Adopt.apply(tx).await?;
        } else if is_copy {
            let files = sql("INSERT INTO inherited_files ").then(NAMED_FILES);
            tx.run(files.then(" UNION SELECT name FROM loose_files WHERE true ON CONFLICT DO NOTHING")).await?;
        }
        Ok(())
    }
}

pub(super) struct Adopt;

impl Write for Adopt {
    type Output = usize;

    async fn apply(&self, tx: &mut Transaction) -> Result<usize> {
        Ok(tx.run(sql("DELETE FROM inherited_files RETURNING name")).await?.len())
    }
}

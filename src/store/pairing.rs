//! Ties a database to its shared store, by an id that both hold.
//!
//! A node with the wrong `--arrays` would write files that no other can find. One with the wrong `--database` would
//! sweep away files that have rows elsewhere.

use std::sync::Arc;

use tokio::task::spawn_blocking;
use uuid::Uuid;

use super::{Place, Store, named_files};
use crate::db::{Database, Statement, Transaction, Write, sql};
use crate::failure::{Failure, Result};

/// The file that holds the id.
const MARK: &str = "pursuit-store";

impl Store {
    /// Whether the files that `db` names are in a shared store.
    pub async fn is_shared(db: &Database) -> Result<bool> {
        Ok(db.read_one(sql("SELECT id FROM shared_store WHERE marked = 1")).await?.is_some())
    }

    /// Pairs `heir` with the shared store of `db`, so that it can take over the files where they are.
    pub async fn share_pairing(db: &Database, heir: &Database) -> Result<()> {
        let (id, _) = read(db).await?;
        let insert = sql("INSERT INTO shared_store VALUES (1, $1, 1)
                          ON CONFLICT (one) DO UPDATE SET id = excluded.id, marked = 1");
        heir.write(Run(insert.bind(id))).await
    }
}

/// The id, and whether the store has been marked with it.
async fn read(db: &Database) -> Result<(String, bool)> {
    let row = db.read_one(sql("SELECT id, marked FROM shared_store")).await?;
    let row = row.ok_or_else(|| Failure::internal("the store's id has gone"))?;
    Ok((row.get("id")?, row.flag("marked")?))
}

/// Pairs the two if both are new, and otherwise checks that they are a pair. Any number of nodes may do so at once.
pub(super) async fn pair(db: &Database, place: Arc<Place>) -> Result<()> {
    let propose = sql("INSERT INTO shared_store VALUES (1, $1, 0) ON CONFLICT DO NOTHING").bind(Uuid::new_v4());
    if !Store::is_shared(db).await? {
        db.write(Run(propose)).await?;
    }
    // In this order, since a node that is quicker marks the store, says so, and only then writes files.
    let has_files = db.read_one(named_files().then(" LIMIT 1")).await?.is_some();
    let (id, is_marked) = read(db).await?;
    if has_files && !is_marked {
        return Err(Failure::internal("the data folder has arrays of its own; `pursuit migrate` moves them"));
    }

    let mark = move || {
        let mut found = Vec::new();
        place.read(MARK, &mut found)?;
        if found == id.as_bytes() {
            Ok(())
        } else if !found.is_empty() {
            Err(Failure::internal("holds the arrays of another database; choose another folder or prefix"))
        } else if is_marked {
            Err(Failure::internal("is not where this database keeps its arrays; give what the other nodes have"))
        } else {
            place.write(MARK, |out| out.write_all(id.as_bytes()))?;
            Ok(place.sync_names()?)
        }
    };
    spawn_blocking(mark).await??;
    if is_marked { Ok(()) } else { db.write(Run(sql("UPDATE shared_store SET marked = 1"))).await }
}

struct Run(Statement);

impl Write for Run {
    type Output = ();

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        tx.run(self.0.clone()).await.map(drop)
    }
}

//! Ties a database to its shared store, by an id that both hold.
//!
//! A node with the wrong `--arrays` would write files that no other can find.

use std::sync::Arc;

use tokio::task::spawn_blocking;
use uuid::Uuid;

use super::files::ARRAY_SUFFIX;
use super::place::Place;
use super::provenance;
use super::rows::NAMED_FILES;
use super::shared::MARK;
use crate::db::{Database, Statement, Transaction, Write, sql};
use crate::failure::{Failure, Result};

// The values of `shared_store.marked`.
/// The store may not have the id yet.
const PROPOSED: i64 = 0;
/// Release 0.1 wrote 2 in a backup, which means the same.
const PAIRED: i64 = 1;
/// The store has passed to another database.
const HANDED_ON: i64 = 3;

/// Whether the files that `db` names are in a shared store.
pub(crate) async fn is_shared(db: &Database) -> Result<bool> {
    Ok(db.read_one(sql(SHARED)).await?.is_some())
}

/// Pairs `heir` with the shared store of `db`, so that it can take over the files where they are.
pub(crate) async fn share_pairing(db: &Database, heir: &Database) -> Result<()> {
    provenance::check(db, String::new()).await?;
    let (id, _) = read(db).await?;
    let insert = sql("INSERT INTO shared_store VALUES (1, $1, $2)
                          ON CONFLICT (one) DO UPDATE SET id = excluded.id, marked = excluded.marked");
    heir.write(Run(insert.bind(id).bind(PAIRED))).await
}

/// Keeps `db` from being served again, now that an heir has its shared store.
pub(crate) async fn give_up_pairing(db: &Database) -> Result<()> {
    // Should it have a second heir, that one inherits the files and does not own them.
    db.write(Run(sql("UPDATE provenance SET database_id = '' WHERE folder_id = ''"))).await?;
    db.write(Run(change(PAIRED, HANDED_ON))).await
}

/// A query that has a row if the files are in a shared store.
pub(super) const SHARED: &str = "SELECT id FROM shared_store WHERE marked > 0";

fn change(from: i64, to: i64) -> Statement {
    sql("UPDATE shared_store SET marked = $1 WHERE marked = $2").bind(to).bind(from)
}

/// The id, and how the database stands to the store.
async fn read(db: &Database) -> Result<(String, i64)> {
    let row = db.read_one(sql("SELECT id, marked FROM shared_store")).await?;
    let row = row.ok_or_else(|| Failure::internal("the store's id has gone"))?;
    Ok((row.get("id")?, row.get("marked")?))
}

/// Pairs the two if both are new, and otherwise checks that they are a pair. Any number of nodes may do so at once.
/// Gives the id.
pub(super) async fn pair(db: &Database, place: Arc<Place>) -> Result<String> {
    let propose = sql("INSERT INTO shared_store VALUES (1, $1, 0) ON CONFLICT DO NOTHING").bind(Uuid::new_v4());
    if !is_shared(db).await? {
        db.write(Run(propose)).await?;
    }
    // In this order, since a node that is quicker marks the store, says so, and only then writes files.
    let has_files = db.read_one(sql(NAMED_FILES).then(" LIMIT 1")).await?.is_some();
    let (id, standing) = read(db).await?;
    let is_marked = standing != PROPOSED;
    if standing == HANDED_ON {
        return Err(Failure::internal(
            "has passed to the database that `pursuit migrate` filled; give that --database",
        ));
    }
    if has_files && !is_marked {
        return Err(Failure::internal("the data folder has arrays of its own; `pursuit migrate` moves them"));
    }

    let mark = move || {
        let is_taken = !is_marked && place.list()?.iter().any(|(name, _)| name.ends_with(ARRAY_SUFFIX));
        let mut found = Vec::new();
        place.read(MARK, &mut found)?;
        if found == id.as_bytes() {
            Ok(id)
        } else if is_taken || !found.is_empty() {
            Err(Failure::internal("holds the arrays of another database; choose another folder or prefix"))
        } else if is_marked {
            Err(Failure::internal("is not where this database keeps its arrays; give what the other nodes have"))
        } else {
            place.write(MARK, |out| out.write_all(id.as_bytes()))?;
            place.sync_names()?;
            Ok(id)
        }
    };
    let id = spawn_blocking(mark).await??;
    if !is_marked {
        db.write(Run(change(PROPOSED, PAIRED))).await?;
    }
    Ok(id)
}

struct Run(Statement);

impl Write for Run {
    type Output = ();

    async fn apply(&self, tx: &mut Transaction) -> Result<()> {
        tx.run(self.0.clone()).await.map(drop)
    }
}

//! The rows of arrays, and the SQL that adds and removes them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use super::files::StagedFile;
use super::loose;
use crate::array::Description;
use crate::db::{Arg, Row, Statement, Timestamp, Transaction, Write, sql};
use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;

/// A query for each `file` that a row names.
pub(super) const NAMED_FILES: &str = "SELECT file FROM arrays WHERE file IS NOT NULL";

/// A stored array, and how it was read.
#[derive(Serialize, ToSchema)]
pub(crate) struct StoredArray {
    pub id: String,
    #[serde(flatten)]
    pub description: Description,
    /// Its size in the store.
    pub bytes: i64,
    pub created_at: Timestamp,
}

/// An array that is ready for its row. Unless it gets one, dropping it leaves nothing behind.
pub(crate) struct Staged {
    pub id: String,
    pub(super) owner: Owner,
    pub(super) description: String,
    pub bytes: u64,
    pub(super) content: Content,
}

pub(super) enum Content {
    Row(Arc<[u8]>),
    File(StagedFile),
}

/// A query for what [`read`] reads, open for more conditions.
pub(super) fn select(owner: &Owner) -> Statement {
    sql("SELECT id, description, bytes, created_at FROM arrays WHERE owner = $1").bind(owner.name())
}

pub(super) fn read(row: &Row) -> Result<StoredArray> {
    Ok(StoredArray {
        id: row.get("id")?,
        description: row.json("description")?,
        bytes: row.get("bytes")?,
        created_at: Timestamp(row.get("created_at")?),
    })
}

/// Gives a row to each array that has none. It lasts as long as some job refers to it.
pub(crate) async fn insert(tx: &mut Transaction, arrays: Vec<&Staged>) -> Result<()> {
    let by_id: BTreeMap<&str, &Staged> = arrays.iter().map(|array| (array.id.as_str(), *array)).collect();
    let now = tx.now();
    let rows = by_id.values().map(|Staged { id, owner, description, bytes, content }| -> [Arg; 8] {
        let (file, data) = match content {
            Content::Row(data) => (None, Some(data.clone())),
            Content::File(file) => (Some(file.name.as_str()), None),
        };
        let (id, description) = (id.as_str().into(), description.as_str().into());
        [id, owner.name().into(), false.into(), (*bytes).into(), now.into(), file.into(), description, data.into()]
    });
    let rows = Vec::from_iter(rows);
    let insert = sql("INSERT INTO arrays (id, owner, uploaded, bytes, created_at, file, description, data) VALUES");
    let inserted = if arrays.iter().any(|array| matches!(array.content, Content::File(_))) {
        tx.run_rows(insert, rows, " ON CONFLICT (id) DO NOTHING RETURNING file").await?
    } else {
        tx.run_rows(insert, rows, " ON CONFLICT (id) DO NOTHING").await?
    };
    let named = inserted.iter().filter_map(|row| row.get("file").transpose()).collect::<Result<Vec<&str>>>()?;
    loose::attach(tx, &named).await?;
    for array in arrays {
        if let Content::File(file) = &array.content {
            file.set_kept(named.contains(&file.name.as_str()));
        }
    }
    Ok(())
}

/// Stores an upload.
pub(super) struct Keep(pub Staged);

impl Write for Keep {
    type Output = (StoredArray, bool);

    async fn apply(&self, tx: &mut Transaction) -> Result<Self::Output> {
        let Staged { id, owner, .. } = &self.0;
        insert(tx, vec![&self.0]).await?;
        let mark = sql("UPDATE arrays SET uploaded = 1 WHERE id = $1 AND uploaded = 0 RETURNING id").bind(id.as_str());
        let is_new = tx.run_one(mark).await?.is_some();
        let row = tx.run_one(select(owner).then_bind(" AND uploaded = 1 AND id = ", id.as_str())).await?;
        // This has the transaction run again.
        let raced = || Failure::new(Code::Unavailable, "the same array was being deleted; try again");
        Ok((read(&row.ok_or_else(raced)?)?, is_new))
    }
}

/// An array whose row is gone.
pub(crate) struct Removed {
    pub(super) id: String,
    /// The file to remove, unless it has none or the file is inherited.
    pub(super) file: Option<String>,
}

/// Ends a `DELETE` of arrays, for [`removed`].
const RETURNING: &str = ") RETURNING id, file, (SELECT count(*) FROM inherited_files WHERE name = file) AS inherited";

async fn removed(tx: &mut Transaction, rows: Vec<Row>) -> Result<Vec<Removed>> {
    loose::detach(tx, rows.iter().filter_map(|row| row.get("file").transpose()).collect::<Result<_>>()?).await?;
    let read = |row: &Row| {
        Ok(Removed { id: row.get("id")?, file: if row.flag("inherited")? { None } else { row.get("file")? } })
    };
    rows.iter().map(read).collect()
}

/// Removes those of `ids` that are no uploads and that no job refers to.
pub(crate) async fn remove_unused(tx: &mut Transaction, ids: Vec<String>) -> Result<Vec<Removed>> {
    tx.lock_rows("arrays", ids.iter().map(String::as_str)).await?;
    let delete = sql("DELETE FROM arrays WHERE uploaded = 0
                      AND NOT EXISTS (SELECT 1 FROM job_arrays WHERE array_id = arrays.id) AND id IN (VALUES");
    let ids = ids.into_iter().map(|id| [id.into()]).collect();
    let rows = tx.run_rows(delete, ids, RETURNING).await?;
    removed(tx, rows).await
}

pub(super) struct Delete {
    pub owner: Owner,
    pub id: String,
}

impl Write for Delete {
    type Output = Vec<Removed>;
    const URGENT: bool = true;

    async fn apply(&self, tx: &mut Transaction) -> Result<Vec<Removed>> {
        let (owner, id) = (self.owner.name(), self.id.as_str());
        tx.lock_rows("arrays", [id]).await?;
        let user = sql("SELECT job_id, output FROM job_arrays CROSS JOIN jobs
                        WHERE array_id = $1 AND jobs.id = job_id AND owner = $2
                        AND (finished_at IS NULL OR output NOT IN ('', '*')) LIMIT 1");
        if let Some(row) = tx.run_one(user.bind(id).bind(owner)).await? {
            let job = row.uuid("job_id")?;
            let detail = match row.get("output")? {
                "" | "*" => format!("job {job} still needs this array; wait for it to end, or cancel it"),
                name => format!("this array is the output {name} of job {job}; delete that job first"),
            };
            return Err(Failure::new(Code::ArrayInUse, detail));
        }
        let delete = sql("DELETE FROM arrays WHERE (id = $1 AND owner = $2").then(RETURNING).bind(id).bind(owner);
        let row = tx.run_one(delete).await?.ok_or_else(|| not_found(id))?;
        removed(tx, vec![row]).await
    }
}

pub(super) fn not_found(id: &str) -> Failure {
    Failure::new(Code::NotFound, format!("there is no array {id:?}"))
}

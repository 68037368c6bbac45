//! Copying the files of one store into another.

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::task::spawn_blocking;

use super::{NAMED_FILES, Store};
use crate::array::stored;
use crate::db::sql;
use crate::failure::{Failure, Result};

const AT_ONCE: usize = 4;

impl Store {
    /// Copies every file that a row of `source` names, under the same name, and counts them.
    pub async fn import_files(&self, source: &Self) -> Result<usize> {
        let rows = source.db.read(sql(NAMED_FILES)).await?;
        let copy = async |name: String| {
            let (from, to) = (source.files.clone(), self.files.place.clone());
            let copy = move || {
                // Opened as an array, so that one that is cut short is noticed now.
                let dataset = from.load(&name).map_err(|failure| failure.context(&name))?;
                to.write(&name, |out| stored::write(&dataset, out))
            };
            spawn_blocking(copy).await.map_err(Failure::from)?
        };
        let names = rows.iter().map(|row| row.get("file")).collect::<Result<Vec<String>>>()?;
        stream::iter(names).map(copy).buffer_unordered(AT_ONCE).try_collect::<()>().await?;
        self.files.place.sync_names()?;
        Ok(rows.len())
    }
}

//! Copying the files of one store into another.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::task::spawn_blocking;

use super::files::Files;
use super::place::Place;
use super::rows::NAMED_FILES;
use crate::array::stored;
use crate::db::{Database, sql};
use crate::failure::{Failure, Result};

const AT_ONCE: usize = 4;

/// Copies each file that a row of `db` names, and counts them.
pub(super) async fn copy_files(db: &Database, from: &Arc<Files>, to: &Arc<Place>) -> Result<usize> {
    let rows = db.read(sql(NAMED_FILES)).await?;
    let copy = async |name: String| {
        let (from, to) = (from.clone(), to.clone());
        let copy = move || {
            // Opened as an array, so that one that is cut short is noticed now.
            let dataset = from.load(&name).map_err(|failure| failure.context(&name))?;
            to.write(&name, |out| stored::write(&dataset, out))
        };
        spawn_blocking(copy).await.map_err(Failure::from)?
    };
    let names = rows.iter().map(|row| row.get("file")).collect::<Result<Vec<String>>>()?;
    stream::iter(names).map(copy).buffer_unordered(AT_ONCE).try_collect::<()>().await?;
    to.sync_names()?;
    Ok(rows.len())
}

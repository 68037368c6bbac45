//! `pursuit jobs submit BATCH.json`.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::files::Files;
use super::flags::{add_tags, key_and_value};
use crate::cli::progress::Bar;
use crate::cli::remote::Remote;
use crate::failure::{Failure, Result};
use crate::job::{BatchRequest, unmarked};

#[derive(clap::Args)]
pub(in crate::cli) struct Batch {
    /// {"jobs": […]}, as the API takes it. {"file": PATH} stands for an array, with PATH from the batch's folder
    batch: PathBuf,
    /// A tag for every job; repeatable
    #[arg(long, value_name = "TEXT")]
    tag: Vec<String>,
    /// How to read the files, such as decimal=comma or header=false; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    read: Vec<(String, String)>,
}

impl Batch {
    /// Uploads the files, and gives the server's answer.
    pub fn submit(&self, remote: &Remote) -> Result<Json> {
        let text = std::fs::read(&self.batch).map_err(|error| Failure::invalid("BATCH", error.to_string()))?;
        let text = &*unmarked(&text);
        BatchRequest::parse(text, usize::MAX).map_err(|failure| failure.context(self.batch.display()))?;
        let (mut batch, bar): (Json, _) = (serde_json::from_slice(text)?, Bar::new(true));
        Files::new(Some(remote), &self.read, &bar)?.resolve(
            &mut batch,
            self.batch.parent().unwrap_or(Path::new("")),
            &[],
        )?;
        let jobs = batch.get_mut("jobs").and_then(Json::as_array_mut);
        jobs.into_iter().flatten().for_each(|job| add_tags(job, &self.tag));
        remote.post_once("/v1/batches", &batch)
    }
}

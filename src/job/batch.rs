//! Several jobs in one request.

use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::request::{JobRequest, read};
use crate::failure::{Code, Failure, Result};

/// Jobs to accept together, or not at all.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a batch: an object with a list of jobs")]
pub(crate) struct BatchRequest<'a> {
    /// A job may name the output of an earlier one by its index: `{"job": 0, "output": "x"}`.
    #[serde(borrow)]
    #[schema(value_type = Vec<JobRequest>, min_items = 1)]
    jobs: Vec<&'a RawValue>,
}

impl BatchRequest<'_> {
    /// The jobs are counted before any of them is read.
    pub fn parse(text: &[u8], most: usize) -> Result<Vec<JobRequest>> {
        let BatchRequest { jobs } = read(text, "jobs")?;
        if jobs.is_empty() {
            return Err(Failure::invalid("jobs", "must hold at least one job"));
        } else if jobs.len() > most {
            let detail = format!("holds {} jobs, and the limit is {most}; send several batches", jobs.len());
            return Err(Failure::new(Code::TooLarge, detail).at("jobs"));
        }
        let parse =
            |(k, job): (_, &&RawValue)| JobRequest::parse(job.get().as_bytes()).map_err(|failure| failure.in_batch(k));
        jobs.iter().enumerate().map(parse).collect()
    }
}

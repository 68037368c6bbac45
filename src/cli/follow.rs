//! Following a job on a server to its outputs.

use std::io;

use serde_json::Value as Json;
use uuid::Uuid;

use super::progress::Bar;
use super::remote::Remote;
use super::source::Source;
use crate::failure::Result;

pub(super) fn events_of(job: Uuid) -> String {
    format!("/v1/jobs/{job}/events")
}

/// Returns the job once it has ended.
pub(super) fn watch(remote: &Remote, id: Uuid, job: &Json, mut bar: Bar) -> Result<Json> {
    remote.follow(&events_of(id), |event| {
        bar.show_event(event, job);
        Ok(())
    })
}

pub(super) fn outputs_of(remote: &Remote, id: Uuid) -> Box<Source<'_>> {
    Box::new(move |name, format, out| Ok(io::copy(&mut remote.download(id, name, format)?, out).map(drop)?))
}

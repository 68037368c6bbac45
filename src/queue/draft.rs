//! A job between its request and its row.

use std::collections::{BTreeMap, BTreeSet};

use uuid::Uuid;

use crate::array::Dataset;
use crate::failure::Failure;
use crate::job::{JobRequest, Spec};

/// A job on its way in.
pub(super) struct Draft {
    pub id: Uuid,
    /// Its place in its batch, if it came in one.
    pub index: Option<usize>,
    pub request: JobRequest,
    pub parts: BTreeMap<String, Dataset>,
    pub spec: Spec,
    /// The jobs whose outputs it has yet to get.
    pub parents: BTreeSet<Uuid>,
}

impl Draft {
    pub fn new(id: Uuid, index: Option<usize>, mut request: JobRequest, parts: BTreeMap<String, Dataset>) -> Self {
        Self { id, index, spec: request.take_spec(), request, parts, parents: BTreeSet::new() }
    }

    /// Names the job in a refusal.
    pub fn blame(&self) -> impl Fn(Failure) -> Failure + use<> {
        blame(self.index)
    }
}

pub(super) fn blame(index: Option<usize>) -> impl Fn(Failure) -> Failure {
    move |failure| match index {
        Some(index) if failure.code.http_status() < 500 => failure.in_batch(index),
        _ => failure,
    }
}

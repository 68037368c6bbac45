//! What the handlers share.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use super::access::Access;
use super::limits::{Limits, Streams};
use super::ranges;
use crate::failure::{Failure, Result};
use crate::owner::Owner;
use crate::queue::Queue;
use crate::shutdown::Shutdown;
use crate::webhook::Webhooks;

pub(crate) struct App {
    pub(super) queue: Queue,
    pub(super) access: Access,
    pub(super) limits: Limits,
    pub(super) webhooks: Webhooks,
    pub(super) streams: Streams,
    pub(super) lengths: ranges::Lengths,
    pub(super) shutdown: Shutdown,
}

pub(super) type Shared = axum::extract::State<Arc<App>>;

impl App {
    pub fn new(queue: Queue, access: Access, limits: Limits, webhooks: Webhooks, shutdown: Shutdown) -> Self {
        Self { queue, access, streams: Streams::new(&limits), lengths: Default::default(), limits, webhooks, shutdown }
    }
}

/// A route that takes an owner needs a key, if the server has any.
impl FromRequestParts<Arc<App>> for Owner {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let Some(keys) = &app.access.keys else { return Ok(Self::default()) };
        let owner = keys.owner(&parts.headers)?;
        tracing::Span::current().record("owner", owner.name());
        Ok(owner)
    }
}

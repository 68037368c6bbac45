//! How many bytes a request may send, and how slowly.

use std::fmt::Display;
use std::time::{Duration, Instant};

use axum::http::{HeaderMap, header};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};

use super::app::App;
use crate::failure::{Code, Failure, Result};

/// The time that each byte of a body earns, so one that trickles in at under 1,000 bytes a second runs out.
const TIME_PER_BYTE: Duration = Duration::from_millis(1);

/// The time that a request may still keep the server waiting.
pub(super) struct Patience {
    left: Duration,
    most: Duration,
}

impl Patience {
    fn new(app: &App) -> Self {
        Self { left: app.limits.client_timeout, most: app.limits.client_timeout }
    }

    pub async fn wait<T>(&mut self, arrival: impl Future<Output = T>) -> Result<T> {
        let began = Instant::now();
        let arrived = tokio::time::timeout(self.left, arrival).await;
        self.left = self.left.saturating_sub(began.elapsed());
        arrived.map_err(|_| Failure::new(Code::RequestTimeout, "the body came too slowly, or stopped; send it again"))
    }

    fn earn(&mut self, bytes: usize) {
        self.left = self.most.min(self.left + TIME_PER_BYTE * bytes.try_into().unwrap_or(u32::MAX));
    }
}

/// The bytes that a request may still send.
pub(super) struct Allowance {
    left: u64,
    pub limit: u64,
    advice: &'static str,
    pub patience: Patience,
}

impl Allowance {
    pub fn for_files(app: &App) -> Self {
        let limit = app.limits.max_upload_bytes;
        let advice = "send a binary format such as .npy, or raise --max-upload-bytes";
        Self { left: limit, limit, advice, patience: Patience::new(app) }
    }

    pub fn for_json(app: &App) -> Self {
        let limit = app.limits.max_json_bytes;
        let advice = "upload large arrays to /v1/arrays, and refer to them by id";
        Self { left: limit, limit, advice, patience: Patience::new(app) }
    }

    pub fn check(&self, bytes: u64) -> Result<()> {
        if bytes > self.left {
            let detail = format!("the body is over the limit of {} bytes; {}", self.limit, self.advice);
            return Err(Failure::new(Code::TooLarge, detail));
        }
        Ok(())
    }

    /// Refuses a body that is declared too large, before any of it is read.
    pub fn check_declared(&self, headers: &HeaderMap) -> Result<()> {
        let declared = headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
        self.check(declared.unwrap_or(0))
    }

    pub fn meter<E: Display>(
        &mut self,
        body: impl Stream<Item = Result<Bytes, E>> + Unpin,
    ) -> impl Stream<Item = Result<Bytes>> {
        stream::try_unfold((self, body), |(allowance, mut body)| async move {
            let Some(chunk) = allowance.patience.wait(body.next()).await? else { return Ok(None) };
            let chunk = chunk.map_err(unreadable)?;
            allowance.check(chunk.len() as u64)?;
            allowance.left -= chunk.len() as u64;
            allowance.patience.earn(chunk.len());
            Ok(Some((chunk, (allowance, body))))
        })
    }
}

pub(super) fn unreadable(cause: impl Display) -> Failure {
    Failure::new(Code::MalformedRequest, format!("the body could not be read: {cause}"))
}

//! Posts the webhooks that are due.

use std::time::{Duration, UNIX_EPOCH};

use futures_util::future::OptionFuture;
use reqwest::{Client, StatusCode, header};
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::rules::Webhooks;
use crate::failure::{Failure, Result};
use crate::http;
use crate::job::DeliveryState;
use crate::metrics::METRICS;
use crate::queue::{Outcome, Post, Queue};

/// How long a receiver may take.
const ANSWERING: Duration = Duration::from_secs(10);
/// A webhook whose sender has died is posted again after this long.
const HOLD: Duration = Duration::from_secs(15);
const AT_ONCE: usize = 64;
/// The least time between two looks for webhooks that are due.
const PACE: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Sender {
    queue: Queue,
    webhooks: Webhooks,
    client: Client,
}

impl Sender {
    /// None if no host may be called. Another node may then post what is due.
    pub fn new(queue: Queue, webhooks: Webhooks) -> Result<Option<Self>> {
        if webhooks.are_off() {
            return Ok(None);
        }
        // A proxy would be a host that is not listed.
        let build = |tls| http::client(tls).no_proxy().timeout(ANSWERING).user_agent("pursuit").build();
        let client = build(true).or_else(|error| {
            tracing::warn!(cause = http::root_cause(error), "webhooks cannot use https");
            build(false)
        });
        Ok(Some(Self { queue, webhooks, client: client.map_err(Failure::internal)? }))
    }

    pub async fn run(self) {
        let (mut arrivals, mut posting) = (self.queue.webhook_arrivals(), JoinSet::new());
        loop {
            while posting.try_join_next().is_some() {}
            if posting.len() == AT_ONCE {
                posting.join_next().await;
            }
            let (posts, next) =
                self.queue.claim_webhooks(AT_ONCE - posting.len(), HOLD).await.unwrap_or_else(|failure| {
                    tracing::error!(%failure, "could not look for webhooks");
                    (Vec::new(), Some(RETRY))
                });
            posts.into_iter().for_each(|post| _ = posting.spawn(self.clone().deliver(post)));
            tokio::select! {
                () = arrivals.changed() => {}
                Some(_) = posting.join_next() => {}
                Some(()) = OptionFuture::from(next.map(sleep)) => {}
            }
            sleep(PACE).await;
        }
    }

    /// The URL is not logged, since it may hold a secret.
    async fn deliver(self, post: Post) {
        let outcome = self.post(&post).await;
        let (job, attempt, error) = (post.job, post.attempt, outcome.error.clone());
        match self.queue.report_webhook(post, outcome).await {
            Ok(state) => {
                let outcome = match state {
                    DeliveryState::Delivered => "delivered",
                    DeliveryState::Pending => "retrying",
                    DeliveryState::Failed => "failed",
                };
                METRICS.webhooks.with_label_values(&[outcome]).inc();
                tracing::info!(%job, attempt, outcome, error, "posted a webhook");
            }
            Err(failure) => {
                tracing::warn!(%job, %failure, "could not note how a webhook went; it will be posted again")
            }
        }
    }

    async fn post(&self, Post { job, url, body, .. }: &Post) -> Outcome {
        let unanswered = |error| Outcome { status: None, error: Some(error), is_final: false };
        // The list may have changed since the job was accepted, and may change again.
        let url = match self.webhooks.check(url) {
            Ok(url) => url,
            Err(failure) => return unanswered(failure.detail),
        };
        let (id, timestamp) = (format!("msg_{}", job.simple()), UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        let request = (self.client.post(url).header(header::CONTENT_TYPE, "application/json"))
            .header("webhook-signature", self.webhooks.sign(&id, timestamp, body))
            .header("webhook-timestamp", timestamp)
            .header("webhook-id", id);
        match request.body(body.clone()).send().await.map(|reply| reply.status()) {
            Ok(status) => Outcome {
                status: Some(status.as_u16()),
                error: (!status.is_success()).then(|| format!("the receiver answered {status}")),
                is_final: status == StatusCode::GONE,
            },
            Err(error) => unanswered(http::root_cause(error)),
        }
    }
}

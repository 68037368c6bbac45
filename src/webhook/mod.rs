//! Webhooks, by the Standard Webhooks specification.

mod rules;
mod sender;

pub(crate) use rules::{WebhookFlags, Webhooks};
pub(crate) use sender::Sender;

//! `pursuit serve`: the API and the workers.

use std::pin::pin;

use clap::builder::BoolishValueParser;

use super::address::Address;
use super::example;
use super::node::{self, Compute};
use super::storage::Storage;
use crate::api::{AccessFlags, App, Limits};
use crate::db::Interest;
use crate::failure::Result;
use crate::queue::Policy;
use crate::webhook::{Sender, WebhookFlags};
use crate::worker::Workers;

#[derive(clap::Args)]
pub(super) struct Serve {
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    compute: Compute,
    /// Also queue a lasso on the built-in diabetes data, and print its progress and result
    #[arg(long, env = "PURSUIT_EXAMPLE", value_parser = BoolishValueParser::new())]
    example: bool,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    access: AccessFlags,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    webhooks: WebhookFlags,
    #[command(flatten)]
    policy: Policy,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let _lock = self.storage.lock()?;
        self.compute.host(self.serve())
    }

    async fn serve(self) -> Result<()> {
        let (mut stop, listen) = (pin!(node::stop_requested()?), &self.address.listen);
        let addresses = node::resolve(listen).await?;
        let access = self.access.resolve(listen, &addresses)?;
        let webhooks = self.webhooks.resolve()?;
        node::reload_on_hangup(access.keys.clone())?;
        let (listener, url) = node::bind(listen, &addresses).await?;

        let opening = self.storage.open_queue(self.policy, Interest::All);
        let Some(queue) = node::unless(&mut stop, opening).await else { return Ok(()) };
        let workers = Workers::new(queue?);
        let (Workers { queue, shutdown }, owner) = (workers.clone(), access.first_owner());
        if let Some(sender) = Sender::new(queue.clone(), webhooks.clone())? {
            tokio::spawn(sender.run());
        }
        let server = App::new(queue.clone(), access, self.limits, webhooks, shutdown).serve(listener)?;

        node::announce("pursuit", &url);
        if self.example {
            tokio::spawn(example::run(queue, owner, url));
        }
        self.compute.work(workers, server, stop).await;
        Ok(())
    }
}

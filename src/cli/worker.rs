//! `pursuit worker`: runs the jobs of a shared database, and answers only probes.

use std::pin::pin;

use super::node::{self, Compute};
use super::storage::Storage;
use crate::api::Probes;
use crate::db::Interest;
use crate::failure::Result;
use crate::queue::Policy;
use crate::worker::Workers;

#[derive(clap::Args)]
#[command(
    mut_arg("database", |flag| flag.required(true).help("The PostgreSQL database, such as postgres://user@host/pursuit")),
    mut_arg("arrays", |flag| flag.required(true).help("The folder that all nodes share, or s3://bucket/prefix")),
    // These two act when a job is submitted.
    mut_arg("max_queued_jobs", |flag| flag.hide(true)),
    mut_arg("max_waiting_jobs", |flag| flag.hide(true))
)]
pub(super) struct Worker {
    /// The address for /healthz, /readyz and /metrics; port 0 picks a free one
    #[arg(long, env = "PURSUIT_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:0")]
    listen: String,
    #[command(flatten)]
    compute: Compute,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    policy: Policy,
}

impl Worker {
    pub fn run(self) -> Result<()> {
        self.compute.host(self.work())
    }

    async fn work(self) -> Result<()> {
        let mut stop = pin!(node::stop_requested()?);
        node::reload_on_hangup(None)?;
        let (listener, url) = node::bind(&self.listen, &node::resolve(&self.listen).await?).await?;
        let opening = self.storage.open_queue(self.policy, Interest::Work);
        let Some(queue) = node::unless(&mut stop, opening).await else { return Ok(()) };
        let workers = Workers::new(queue?);
        let Workers { queue, shutdown } = workers.clone();
        let server = Probes::new(queue, shutdown).serve(listener);

        node::announce("a pursuit worker", &url);
        self.compute.work(workers, server, stop).await;
        Ok(())
    }
}

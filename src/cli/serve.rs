//! `pursuit serve`: puts the service together, runs it, and stops it in good order.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use tokio::net::{TcpListener, lookup_host};

use super::example;
use super::folder::Folder;
use super::health::reachable;
use crate::api::{AccessFlags, App, Limits};
use crate::failure::{Failure, Result};
use crate::machine;
use crate::metrics::Metrics;
use crate::queue::Policy;
use crate::shutdown::Shutdown;
use crate::worker::Workers;

/// How long requests under way may take to finish, once the service is told to stop.
const GRACE: Duration = Duration::from_secs(8);

#[derive(clap::Args)]
pub(super) struct Address {
    /// The address that the server listens on
    #[arg(long, env = "PURSUIT_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,
}

#[derive(clap::Args)]
pub(super) struct Serve {
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    folder: Folder,
    /// Jobs to run at once; 0 serves the API alone [default: the core count]
    #[arg(long, env = "PURSUIT_WORKERS", value_name = "COUNT")]
    workers: Option<u16>,
    /// Compute threads, shared by all running jobs [default: the core count]
    #[arg(long, env = "PURSUIT_THREADS", value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// Also queue a lasso on the built-in diabetes data, and print its progress and result
    #[arg(long, env = "PURSUIT_EXAMPLE", value_parser = BoolishValueParser::new())]
    example: bool,
    #[command(flatten)]
    access: AccessFlags,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    policy: Policy,
}

fn or_core_count(count: Option<u16>) -> usize {
    count.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(or_core_count(self.threads));
        pool.thread_name(|k| format!("compute-{k}")).build_global().map_err(Failure::internal)?;

        machine::allow_many_open_files();
        let _lock = self.folder.lock().map_err(|failure| failure.context(self.folder.path.display()))?;
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(self.serve());
        // The jobs of any solver threads that are left have been handed back.
        runtime.shutdown_background();
        outcome
    }

    async fn serve(self) -> Result<()> {
        let stop_requested = stop_requested()?;
        let listen = &self.address.listen;
        let refused = |error| Failure::internal(format!("cannot listen on {listen}: {error}; choose another --listen"));
        let addresses = Vec::from_iter(lookup_host(listen).await.map_err(refused)?);
        let access = self.access.resolve(listen, &addresses)?;
        let listener = TcpListener::bind(&addresses[..]).await.map_err(refused)?;
        let url = format!("http://{}", reachable(listener.local_addr()?));

        let queue = self.folder.open_queue(self.policy).await;
        let queue = queue.map_err(|failure| failure.context(self.folder.path.display()))?;
        let (metrics, shutdown, owner) = (Arc::<Metrics>::default(), Shutdown::default(), access.first_owner());
        let workers = Workers { queue: queue.clone(), metrics: metrics.clone(), shutdown: shutdown.clone() };
        let server = App::new(queue.clone(), access, self.limits, metrics, shutdown.clone()).serve(listener)?;

        // Nobody need be reading.
        let _ = writeln!(io::stdout(), "pursuit is listening on {url}");
        let (server, workers) = (tokio::spawn(server), tokio::spawn(workers.run(or_core_count(self.workers))));
        if self.example {
            tokio::spawn(example::run(queue, owner, url));
        }

        stop_requested.await;
        tracing::info!("stopping");
        shutdown.begin();
        if tokio::time::timeout(GRACE, async { tokio::join!(workers, server) }).await.is_err() {
            tracing::warn!("cut off the requests that were still under way");
        }
        Ok(())
    }
}

/// Listens from now on for Ctrl-C and SIGTERM.
#[cfg(unix)]
fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.unwrap_or_default() })
}

//! What `serve` and `worker` have in common: threads, a socket, and stopping in good order.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::time::Duration;

use tokio::net::{TcpListener, lookup_host};

use super::address::reachable;
use crate::api::Keys;
use crate::failure::{Failure, Result};
use crate::machine;
use crate::worker::Workers;

/// How long requests under way may take to finish, once the service is told to stop.
const GRACE: Duration = Duration::from_secs(8);

#[derive(Clone, Copy, clap::Args)]
pub(super) struct Compute {
    /// Jobs to run at once; 0 runs none [default: the core count]
    #[arg(long, env = "PURSUIT_WORKERS", value_name = "COUNT")]
    workers: Option<u16>,
    /// Compute threads, shared by all running jobs [default: the core count]
    #[arg(long, env = "PURSUIT_THREADS", value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
}

fn or_core_count(count: Option<u16>) -> usize {
    count.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
}

impl Compute {
    /// Starts the threads of the process, and runs `node` on them.
    pub fn host(self, node: impl Future<Output = Result<()>>) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(or_core_count(self.threads));
        pool.thread_name(|k| format!("compute-{k}")).build_global().map_err(Failure::internal)?;
        machine::allow_many_open_files();
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(node);
        // The jobs of any solver threads that are left have been handed back.
        runtime.shutdown_background();
        outcome
    }

    /// Runs the workers and the server until `stop`.
    pub async fn work(self, workers: Workers, server: impl Future<Output = ()> + Send + 'static, stop: impl Future) {
        let shutdown = workers.shutdown.clone();
        let (server, workers) = (tokio::spawn(server), tokio::spawn(workers.run(or_core_count(self.workers))));
        stop.await;
        tracing::info!("stopping");
        shutdown.begin();
        if tokio::time::timeout(GRACE, async { tokio::join!(workers, server) }).await.is_err() {
            tracing::warn!("cut off the requests that were still under way");
        }
    }
}

/// What `work` gives, unless `stop` comes first.
pub(super) async fn unless<T>(stop: impl Future, work: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        outcome = work => Some(outcome),
        _ = stop => None,
    }
}

pub(super) async fn resolve(listen: &str) -> Result<Vec<SocketAddr>> {
    Ok(lookup_host(listen).await.map_err(|error| cannot_listen(listen, &error))?.collect())
}

/// Gives the socket and its URL.
pub(super) async fn bind(listen: &str, addresses: &[SocketAddr]) -> Result<(TcpListener, String)> {
    let listener = TcpListener::bind(addresses).await.map_err(|error| cannot_listen(listen, &error))?;
    let url = format!("http://{}", reachable(listener.local_addr()?));
    Ok((listener, url))
}

fn cannot_listen(listen: &str, error: &io::Error) -> Failure {
    Failure::internal(format!("cannot listen on {listen}: {error}; choose another --listen"))
}

pub(super) fn announce(who: &str, url: &str) {
    // Nobody need be reading.
    let _ = writeln!(io::stdout(), "{who} is listening on {url}");
}

/// Listens from now on for Ctrl-C and SIGTERM.
#[cfg(unix)]
pub(super) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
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
pub(super) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.unwrap_or_default() })
}

/// From now on SIGHUP reloads the keys. A node that has none carries on, unless it is the terminal that has hung up.
#[cfg(unix)]
pub(super) fn reload_on_hangup(keys: Option<Keys>) -> io::Result<()> {
    use std::io::IsTerminal;
    use tokio::signal::unix::{SignalKind, signal};
    if keys.is_some() || !io::stderr().is_terminal() {
        let mut hangups = signal(SignalKind::hangup())?;
        tokio::spawn(async move {
            while hangups.recv().await.is_some() {
                keys.iter().for_each(Keys::reload);
            }
        });
    }
    Ok(())
}

#[cfg(not(unix))]
pub(super) fn reload_on_hangup(_: Option<Keys>) -> io::Result<()> {
    Ok(())
}

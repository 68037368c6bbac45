//! `pursuit serve`: puts the service together, runs it, and stops it in good order.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use clap::builder::BoolishValueParser;
use tokio::net::TcpListener;

use super::example;
use super::health::reachable;
use crate::api::{self, App, Limits};
use crate::db::Database;
use crate::failure::{Failure, Result};
use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::shutdown::Shutdown;
use crate::store::Store;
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
    /// The folder for the database and the arrays
    #[arg(long, env = "PURSUIT_DATA_DIR", value_name = "FOLDER", default_value = "./pursuit-data")]
    data_dir: PathBuf,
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
    limits: Limits,
}

fn or_core_count(count: Option<u16>) -> usize {
    count.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(or_core_count(self.threads));
        pool.thread_name(|k| format!("compute-{k}")).build_global().map_err(Failure::internal)?;

        let _lock = lock(&self.data_dir).map_err(|failure| failure.context(self.data_dir.display()))?;
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(self.serve());
        // The jobs of any solver threads that are left have been handed back.
        runtime.shutdown_background();
        outcome
    }

    async fn serve(self) -> Result<()> {
        let stop_requested = stop_requested()?;
        let listener = TcpListener::bind(&self.address.listen).await.map_err(|error| {
            Failure::internal(format!("cannot listen on {}: {error}; choose another --listen", self.address.listen))
        })?;
        let queue = open_queue(&self.data_dir).await.map_err(|failure| failure.context(self.data_dir.display()))?;
        let (metrics, shutdown) = (Arc::<Metrics>::default(), Shutdown::default());
        let workers = Workers { queue: queue.clone(), metrics: metrics.clone(), shutdown: shutdown.clone() };
        let router =
            api::router(App { queue: queue.clone(), limits: self.limits, metrics, shutdown: shutdown.clone() })?;

        let url = format!("http://{}", reachable(listener.local_addr()?));
        // Nobody need be reading.
        let _ = writeln!(io::stdout(), "pursuit is listening on {url}");
        // Otherwise the tail of a reply can wait 40 ms for the client's delayed acknowledgement.
        let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
        let server = tokio::spawn(axum::serve(listener, router).with_graceful_shutdown(shutdown.begun()).into_future());
        let workers = tokio::spawn(workers.run(or_core_count(self.workers)));
        if self.example {
            tokio::spawn(example::run(queue, url));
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

/// Holds the data folder for this process, until it ends in any way.
fn lock(folder: &Path) -> Result<File> {
    fs::create_dir_all(folder)?;
    let file = File::create(folder.join("lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(Failure::internal("another pursuit is using it; choose another --data-dir"))
        }
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

/// The folder's lock is held, so whatever is found half done was left by a process that has gone.
async fn open_queue(folder: &Path) -> Result<Queue> {
    let db = Database::open(&folder.join("pursuit.db")).await?;
    let store = Store::open(db.clone(), &folder.join("arrays"))?;
    store.sweep().await?;
    let queue = Queue::new(db, store);
    match queue.recover_all().await? {
        0 => {}
        jobs => tracing::info!(jobs, "took back the jobs that were running"),
    }
    Ok(queue)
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

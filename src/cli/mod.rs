//! The command line.

mod address;
mod adopt;
mod backup;
mod completions;
mod example;
mod exit;
mod fit;
mod folder;
mod follow;
mod health;
mod interrupt;
mod jobs;
mod migrate;
mod model;
mod node;
mod outputs;
mod pictures;
mod progress;
mod remote;
mod report;
mod serve;
mod solve;
mod source;
mod storage;
mod terminal;
mod text;
mod whole_file;
mod worker;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand, ValueEnum};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How to write the log, on standard error
    #[arg(long, env = "PURSUIT_LOG_FORMAT", value_name = "FORMAT", default_value = "text", global = true)]
    log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API and the workers
    Serve(Box<serve::Serve>),
    /// Copy a data folder, which may be in use
    Backup(backup::Backup),
    /// Run jobs for servers on other machines
    Worker(Box<worker::Worker>),
    /// Copy a data folder into PostgreSQL and a shared array store
    Migrate(migrate::Migrate),
    /// Let a copied or restored database remove array files; no other database may still use them
    Adopt(adopt::Adopt),
    /// Exit with 0 if the server on this machine is ready
    Health(health::Health),
    /// Solve a problem from files, in this process or on a server
    Solve(Box<solve::Solve>),
    /// Apply a saved model to new rows
    Predict(Box<solve::predict::Predict>),
    /// Submit, list, follow, cancel and download the jobs on a server
    Jobs(jobs::Jobs),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Completions),
}

impl Command {
    fn storage(&mut self) -> Option<&mut storage::Storage> {
        match self {
            Self::Serve(serve) => Some(&mut serve.storage),
            Self::Worker(worker) => Some(&mut worker.storage),
            Self::Migrate(migrate) => Some(&mut migrate.storage),
            Self::Adopt(adopt) => Some(&mut adopt.storage),
            _ => None,
        }
    }
}

/// Runs the `pursuit` program with the arguments of this process, which must have no other thread.
pub fn main() -> ExitCode {
    let Cli { mut command, log_format } = Cli::parse();
    start_log(log_format);
    // SAFETY: the program has started no thread yet.
    let read = command.storage().map_or(Ok(()), |storage| unsafe { storage.read_url() });
    let outcome = match command {
        _ if read.is_err() => read,
        Command::Serve(serve) => serve.run(),
        Command::Backup(backup) => backup.run(),
        Command::Worker(worker) => worker.run(),
        Command::Migrate(migrate) => migrate.run(),
        Command::Adopt(adopt) => adopt.run(),
        Command::Health(health) => health.run(),
        Command::Solve(solve) => return solve.run(),
        Command::Predict(predict) => return predict.run(),
        Command::Jobs(jobs) => return jobs.run(),
        Command::Completions(completions) => completions.run(Cli::command()),
    };
    outcome.map_or_else(
        |failure| {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn start_log(format: LogFormat) {
    let given = std::env::var("PURSUIT_LOG").ok().filter(|levels| !levels.is_empty());
    let filter = given.and_then(|levels| levels.parse().ok()).unwrap_or(Targets::new().with_default(Level::INFO));
    // Reporting a failure to write would panic if the log's disk were full.
    let log = tracing_subscriber::fmt().log_internal_errors(false);
    let log = log.with_max_level(Level::TRACE).with_target(false).with_writer(std::io::stderr);
    match format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).finish().with(filter).init(),
        LogFormat::Json => {
            log.json().flatten_event(true).with_span_list(false).finish().with(filter).init();
            std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "a thread panicked")));
        }
    }
}

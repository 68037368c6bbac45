//! The command line.

mod completions;
mod example;
mod exit;
mod health;
mod jobs;
mod outputs;
mod progress;
mod remote;
mod report;
mod serve;
mod solve;
mod terminal;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API and the workers
    Serve(serve::Serve),
    /// Exit with 0 if the server on this machine is ready
    Health(health::Health),
    /// Solve a problem from files, in this process or on a server
    Solve(Box<solve::Solve>),
    /// List, follow, cancel and download the jobs on a server
    Jobs(jobs::Jobs),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Completions),
}

/// Runs the `pursuit` program with the arguments of this process.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let filter = EnvFilter::try_from_env("PURSUIT_LOG").unwrap_or_else(|_| EnvFilter::new("info"));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_target(false);
    logs.with_writer(std::io::stderr).with_ansi(std::io::stderr().is_terminal()).init();

    let outcome = match command {
        Command::Serve(serve) => serve.run(),
        Command::Health(health) => health.run(),
        Command::Solve(solve) => return solve.run(),
        Command::Jobs(jobs) => return jobs.run(),
        Command::Completions(completions) => completions.run(),
    };
    outcome.map_or_else(
        |failure| {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

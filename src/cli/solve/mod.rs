//! `pursuit solve`: one job, in this process or on a server.

pub(super) mod batch;
mod files;
mod flags;
mod given;
mod job_file;
mod kinds;
mod local;
mod open;
mod options;
pub(super) mod predict;
mod reference;
mod restore;

use std::process::ExitCode;

use self::kinds::Problem;
use self::options::Options;
use super::exit::{self, Exit};

const EXAMPLES: &str = r#"`pursuit solve KIND --help` has the fields and methods of a kind.

Examples:
  pursuit solve lasso data.csv --target y --lambda-ratio 0.1 -o x.csv
  pursuit solve basis_pursuit A.npy y.npy --json | jq .result.relative_gap
  pursuit solve lasso_path data.csv --target y --folds 5 --server localhost:8080 -o results/
  pursuit solve lasso_path credit.csv --target Status --family binomial --folds 10 --intercept --standardize -o model/
  pursuit solve job.json     # the API's JSON, with {"file": "data.csv"} for an array"#;

#[derive(clap::Args)]
#[command(
    override_usage = "pursuit solve KIND [FILE]... [OPTIONS]\n       pursuit solve JOB.json [OPTIONS]",
    subcommand_help_heading = "Kinds",
    disable_help_subcommand = true,
    arg_required_else_help = true,
    after_help = format!("{EXAMPLES}\n\n{}", exit::HELP)
)]
pub(super) struct Solve {
    #[command(subcommand)]
    problem: Problem,
    #[command(flatten)]
    options: Options,
}

impl Solve {
    pub fn run(self) -> ExitCode {
        match self.problem {
            Problem::Kind(given) => {
                let outcome = self.options.solve(|files| given.request(files));
                Exit::conclude(outcome.map_err(|failure| given.name_the_flag(failure)), self.options.json)
            }
            Problem::File(name) => job_file::run(&name, self.options.json),
        }
    }
}

//! `pursuit predict`: a saved model, applied to new rows.

use std::process::ExitCode;

use clap::ValueHint;
use serde_json::{Value as Json, json};

use super::files::Files;
use super::flags::{JobFlags, blame, key_and_value, set};
use super::options::Options;
use crate::cli::exit::Exit;
use crate::cli::outputs::Outputs;
use crate::cli::remote::Login;
use crate::failure::{Failure, Result};

const EXAMPLES: &str = "Examples:
  pursuit solve lasso_path credit.csv --target Status --family binomial --folds 10 --intercept --standardize -o model/
  pursuit predict model/ new.csv -o scores.csv
  pursuit predict model/model.json new.csv --type class --at one_standard_error
  pursuit predict ratings/ wanted.csv:user,film     # a completion takes pairs of ids";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Predict {
    /// The folder that a fit was saved in, or its model.json; on a server, also the id of the job
    #[arg(value_hint = ValueHint::AnyPath)]
    model: String,
    /// The new rows, whose columns match by name; for a completion, pairs of ids. - is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    file: String,
    /// The mean response, the linear predictor, or the label [default: response]
    #[arg(long = "type", value_name = "TYPE", value_parser = ["response", "link", "class"])]
    scale: Option<String>,
    /// The point of a path: best, one_standard_error or an index from 0 [default: best]
    #[arg(long, value_name = "POINT")]
    at: Option<String>,
    /// The offset of each row, for a model that was fitted with one: a file, or :NAME for a column of FILE
    #[arg(long, value_name = "ARRAY", allow_hyphen_values = true, value_hint = ValueHint::FilePath)]
    offset: Option<String>,
    /// How to read the files, such as decimal=comma or header=false; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    read: Vec<(String, String)>,
    #[command(flatten, next_help_heading = "Output")]
    outputs: Outputs,
    /// Print the job as one line of JSON, and nothing else
    #[arg(long)]
    json: bool,
    /// Print no progress and no warnings
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten, next_help_heading = "Where to predict")]
    login: Login,
    /// Predict in this process even if PURSUIT_SERVER is set
    #[arg(long)]
    local: bool,
}

impl Predict {
    pub fn run(self) -> ExitCode {
        let Self { model, file, scale, at, offset, read, outputs, json, quiet, login, local } = self;
        let outputs = if json { outputs } else { outputs.or_stdout() };
        let job = JobFlags::default();
        let options =
            Options { read, job, outputs, json, quiet, login, detach: false, local, threads: None, only_warns: true };
        let outcome = options.solve(|files| {
            let mut problem = json!({"kind": "prediction", "model": files.model(&model)?});
            add_rows(&mut problem, files, &file, offset.as_deref())?;
            set(&mut problem, &["type"], json!(scale));
            set(&mut problem, &["at"], json!(at.map(|at| at.parse::<u64>().map_or(Json::from(at), Json::from))));
            Ok(json!({"problem": problem}))
        });
        Exit::conclude(outcome.map_err(|failure| name_the_argument(failure, &model, &file)), json)
    }
}

fn add_rows(problem: &mut Json, files: &mut Files, file: &str, offset: Option<&str>) -> Result<()> {
    let mut rows = files.open(file)?;
    // As in `solve`, where a LIBSVM file or an archive has the matrix under either name.
    if let Some(name) = ["A", "X"].into_iter().find(|name| rows.is_archive() && rows.has_member(name)) {
        rows = rows.pick(name);
    }
    match offset.map(|text| (text, text.strip_prefix(':'))) {
        Some((_, Some(names))) => {
            problem["offset"] = rows.pick(names).json;
            if rows.json.get("columns").is_none() {
                rows.json["except"] = rows.columns(names).into();
            }
        }
        Some((text, None)) => problem["offset"] = files.array(text).map_err(|failure| blame("offset", failure))?,
        None => {}
    }
    problem["A"] = rows.json;
    Ok(())
}

fn name_the_argument(mut failure: Failure, model: &str, file: &str) -> Failure {
    failure.field =
        failure.field.map(|path| match path.strip_prefix("problem.").and_then(|at| at.split(['.', '[']).next()) {
            Some("model") => model.into(),
            Some("A") => file.into(),
            Some(name) => format!("--{name}"),
            None => path,
        });
    failure
}

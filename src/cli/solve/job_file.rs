//! `pursuit solve JOB.json`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use serde_json::{Value as Json, json};

use super::files::Files;
use super::flags::{key_and_value, set};
use super::options::Options;
use crate::cli::exit::Exit;
use crate::failure::{Code, Failure, Result};
use crate::job::{JobRequest, unmarked};
use crate::solver::request::{KINDS, suggest};

const EXAMPLE: &str = r#"Example of a job file:
  {"problem": {"kind": "lasso", "lambda_ratio": 0.1,
               "A": {"file": "data.csv", "except": ["y"]},
               "y": {"file": "data.csv", "columns": ["y"]}}}"#;

/// Solve the job in a file. Flags override what it says
#[derive(Parser)]
#[command(bin_name = "pursuit solve", after_help = EXAMPLE)]
struct JobFile {
    /// The job, as the API takes it. {"file": PATH} stands for an array, with PATH from the job's folder
    job: PathBuf,
    /// The file for a {"part": NAME} in the job; repeatable
    #[arg(long, value_name = "NAME=FILE", value_parser = key_and_value)]
    part: Vec<(String, String)>,
    /// The algorithm [default: auto]
    #[arg(long)]
    method: Option<String>,
    #[command(flatten)]
    options: Options,
}

/// `name` stood in the place of a kind. If it is a file, the command line is read again, as that of a job file.
pub(super) fn run(name: &str, as_json: bool) -> ExitCode {
    if !Path::new(name).exists() {
        let kinds = Vec::from_iter(KINDS.iter().map(|kind| kind.name));
        let detail = format!("{name} is neither a kind nor a job file; {}", suggest(name, &kinds));
        return Exit::conclude(Err(Failure::new(Code::InvalidRequest, detail)), as_json);
    }
    let given = JobFile::parse_from(std::env::args_os().skip_while(|argument| argument != "solve"));
    Exit::conclude(given.options.solve(|files| given.request(files)), given.options.json)
}

impl JobFile {
    fn request(&self, files: &mut Files) -> Result<Json> {
        let text = std::fs::read(&self.job).map_err(|error| Failure::invalid("JOB", error.to_string()))?;
        let text = &*unmarked(&text);
        if !text.trim_ascii_start().starts_with(b"{") {
            let file = self.job.display();
            let detail =
                format!("{file} is no job; name a kind before a data file, as in `pursuit solve lasso {file}`");
            return Err(Failure::new(Code::MalformedRequest, detail));
        }
        JobRequest::parse(text).map_err(|failure| failure.context(self.job.display()))?;
        files.paths.push(self.job.clone());
        let mut request = serde_json::from_slice(text)?;
        files.resolve(&mut request, self.job.parent().unwrap_or(Path::new("")), &self.part)?;
        set(&mut request, &["solver", "method"], json!(self.method));
        Ok(request)
    }
}

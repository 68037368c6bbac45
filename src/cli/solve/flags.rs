//! The flags for the parts of a job that every kind has.

use clap::ValueHint;
use serde_json::{Value as Json, json};

use super::files::Files;
use crate::failure::{Failure, Result};
use crate::solver::Settings;

#[derive(Default, clap::Args)]
pub(super) struct JobFlags {
    #[arg(long, value_name = "NUMBER", global = true, value_parser = number, allow_negative_numbers = true)]
    #[arg(help = format!("The relative gap and infeasibility to reach [default: {:e}]", Settings::default().tolerance))]
    tolerance: Option<f64>,
    #[arg(long, value_name = "COUNT", global = true, value_parser = number)]
    #[arg(help = format!("The most iterations to take [default: {}]", Settings::default().max_iterations))]
    max_iterations: Option<f64>,
    #[arg(long, value_name = "NUMBER", global = true, value_parser = number, alias = "time-limit")]
    #[arg(help = format!("The most time to take [default: {}]", Settings::default().time_limit_seconds))]
    time_limit_seconds: Option<f64>,
    /// A point to start from, such as an earlier output
    #[arg(long, value_name = "ARRAY", global = true, allow_hyphen_values = true, value_hint = ValueHint::FilePath)]
    start: Option<String>,
    /// An option of the method, such as restart=false; repeatable
    #[arg(long, value_name = "KEY=VALUE", global = true, value_parser = key_and_value)]
    option: Vec<(String, String)>,
    /// A label for the job
    #[arg(long, value_name = "TEXT", global = true)]
    name: Option<String>,
    /// On a server, a label to find the job by; repeatable
    #[arg(long, value_name = "TEXT", global = true)]
    tag: Vec<String>,
    /// On a server, a URL to post to when the job ends
    #[arg(long, value_name = "URL", global = true)]
    webhook: Option<String>,
    /// On a server, higher runs first [default: 0]
    #[arg(long, value_name = "NUMBER", global = true, allow_negative_numbers = true)]
    priority: Option<i32>,
}

impl JobFlags {
    /// Writes over what `request` says.
    pub fn apply(&self, request: &mut Json, files: &mut Files) -> Result<()> {
        let start = self.start.as_ref().map(|text| files.array(text).map_err(|failure| blame("start", failure)));
        set(request, &["name"], json!(self.name));
        add_tags(request, &self.tag);
        set(request, &["webhook"], json!(self.webhook));
        set(request, &["priority"], json!(self.priority));
        set(request, &["solver", "tolerance"], json!(self.tolerance));
        set(request, &["solver", "max_iterations"], json!(self.max_iterations));
        set(request, &["solver", "time_limit_seconds"], json!(self.time_limit_seconds));
        set(request, &["solver", "start"], json!(start.transpose()?));
        for (key, text) in &self.option {
            set(request, &["solver", "options", key], serde_json::from_str(text).unwrap_or_else(|_| json!(text)));
        }
        Ok(())
    }
}

/// Puts `tags` after those that the request has.
pub(super) fn add_tags(request: &mut Json, tags: &[String]) {
    match request.get_mut("tags") {
        Some(Json::Array(own)) => own.extend(tags.iter().map(|tag| json!(tag))),
        None | Some(Json::Null) if !tags.is_empty() => set(request, &["tags"], json!(tags)),
        _ => {}
    }
}

/// Sets `value`, unless it is null. What is no object on the way is left for the job's own checks to refuse.
pub(super) fn set(json: &mut Json, path: &[&str], value: Json) {
    match path {
        _ if value.is_null() => {}
        [] => *json = value,
        [key, rest @ ..] if json.is_object() || json.is_null() => set(&mut json[key], rest, value),
        _ => {}
    }
}

/// JSON would write any other as null, which stands for the default.
pub(super) fn number(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("must be a finite number, such as 0.5 or 1e-6")
}

pub(super) fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("must be a name, = and a value")
}

/// `lambda_ratio` is `--lambda-ratio`.
pub(super) fn long(field: &str) -> String {
    field.replace('_', "-")
}

/// Puts the blame for `failure` on the flag of `field`, unless another has it.
pub(super) fn blame(field: &str, failure: Failure) -> Failure {
    if failure.field.is_some() { failure } else { failure.at(format!("--{}", long(field))) }
}

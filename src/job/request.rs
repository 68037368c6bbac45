//! A job as a client writes it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use serde::de::{Error as _, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value as Json};
use utoipa::ToSchema;

use crate::failure::{Code, Failure, Result};
use crate::solver::Settings;

const NAME_CHARACTERS: usize = 200;
const TAGS: usize = 16;
const TAG_CHARACTERS: usize = 64;

/// A problem, and how to solve it.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a job: an object with a problem")]
pub(crate) struct JobRequest {
    /// A label of your own.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// Labels to list, follow, cancel and delete jobs by, each of 1 to 64 characters.
    #[schema(max_items = 16)]
    pub tags: Option<Vec<String>>,
    /// A URL to post to when the job ends. Its host must be one of the server's `--webhook-hosts`.
    #[schema(max_length = 2000)]
    pub webhook: Option<String>,
    /// Higher runs first; among equals, older runs first.
    #[schema(default = 0)]
    pub priority: Option<i32>,
    #[schema(schema_with = problem_schema, required)]
    pub problem: Json,
    pub solver: Option<SolverRequest>,
}

/// The schema itself is built from the catalogue of kinds.
fn problem_schema() -> utoipa::openapi::Ref {
    utoipa::openapi::Ref::from_schema_name("Problem")
}

/// The method, the tolerance and the limits.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, expecting = "an object of settings")]
#[schema(as = Solver)]
pub(crate) struct SolverRequest {
    /// One of the kind's methods, or `auto`.
    pub method: String,
    /// The bound on the relative gap and on the infeasibility.
    #[schema(exclusive_minimum = 0, exclusive_maximum = 1)]
    pub tolerance: f64,
    #[serde(deserialize_with = "count")]
    #[schema(minimum = 1)]
    pub max_iterations: u64,
    #[schema(exclusive_minimum = 0)]
    pub time_limit_seconds: f64,
    /// An array to start from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Json>,
    /// The method's own options.
    #[serde(skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = Object)]
    pub options: Map<String, Json>,
}

/// Takes `1e6` as well as `1000000`.
fn count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let number = serde_json::Number::deserialize(deserializer)?;
    let whole = number.as_f64().filter(|value| *value >= 0.0 && value.fract() == 0.0).map(|value| value as u64);
    number.as_u64().or(whole).ok_or_else(|| D::Error::custom(format!("must be a whole number from 1; got {number}")))
}

impl Default for SolverRequest {
    fn default() -> Self {
        let Settings { method, tolerance, max_iterations, time_limit_seconds, .. } = Settings::default();
        Self { method, tolerance, max_iterations, time_limit_seconds, start: None, options: Map::new() }
    }
}

impl JobRequest {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let mut request: Self = read(text, "problem")?;
        request.tags = request.tags.take().map(distinct_tags).transpose()?.filter(|tags| !tags.is_empty());
        match &request.name {
            Some(name) if name.chars().count() > NAME_CHARACTERS || name.contains('\0') => {
                Err(Failure::invalid("name", format!("may have at most {NAME_CHARACTERS} characters, and no NUL")))
            }
            _ => Ok(request),
        }
    }
}

fn distinct_tags(given: Vec<String>) -> Result<Vec<String>> {
    if given.len() > TAGS {
        return Err(Failure::invalid("tags", format!("holds {} tags; a job may have at most {TAGS}", given.len())));
    }
    let mut tags = Vec::new();
    for (k, tag) in given.into_iter().enumerate() {
        if !(1..=TAG_CHARACTERS).contains(&tag.chars().count()) || tag.contains(char::is_control) {
            let detail = format!("must have 1 to {TAG_CHARACTERS} characters, and no control character");
            return Err(Failure::invalid(format!("tags[{k}]"), detail));
        } else if !tags.contains(&tag) {
            tags.push(tag);
        }
    }
    Ok(tags)
}

/// Reads an object with one `required` field.
pub(super) fn read<'a, T: Deserialize<'a>>(text: &'a [u8], required: &str) -> Result<T> {
    // Keeping track of the path is dear, and only a refusal needs it.
    serde_json::from_slice(text).map_err(|error| {
        match serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(text)) {
            Err(error) => refusal(text, &error, required),
            Ok(_) => malformed(&error),
        }
    })
}

/// A job as UTF-8 with no byte-order mark. Editors and shells on Windows write one, and often UTF-16.
pub(crate) fn unmarked(text: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(text) {
        Some((encoding, mark)) if encoding == UTF_8 => text[mark..].into(),
        Some((encoding, _)) => encoding.decode(text).0.into_owned().into_bytes().into(),
        None => text.into(),
    }
}

fn refusal(text: &[u8], error: &serde_path_to_error::Error<serde_json::Error>, required: &str) -> Failure {
    let cause = error.inner();
    let failure = if !cause.is_data() {
        malformed(cause)
    } else if let Err(later) = serde_json::from_slice::<IgnoredAny>(text) {
        return malformed(&later);
    } else {
        Failure::new(Code::InvalidRequest, cause.to_string())
    };
    match error.path().to_string().trim_end_matches(['.', '?']) {
        "" if failure.detail.starts_with("missing field") => failure.at(required),
        "" => failure,
        path => failure.at(path),
    }
}

fn malformed(cause: &serde_json::Error) -> Failure {
    let detail = format!("the job is not valid JSON: {cause}. JSON has no NaN or Infinity; a missing entry is null");
    Failure::new(Code::MalformedRequest, detail)
}

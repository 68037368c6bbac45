//! A job, for a person to read.

use serde_json::Value as Json;

use super::fit;
use super::terminal::plain;
use super::text::{cell, items, members, table};

/// The most entries of a vector to print.
const ENTRIES: usize = 40;

pub(super) fn describe(job: &Json) -> String {
    with_answer(job, &job["problem"], fit::variables(&job["result"], None))
}

/// The warnings come last, where a long answer cannot push them off the screen.
pub(super) fn with_answer(job: &Json, problem: &Json, answer: Option<String>) -> String {
    let warnings = Some(Vec::from_iter(warnings(job)).join("\n")).filter(|text| !text.is_empty());
    Vec::from_iter([Some(figures(job, problem)), answer, warnings].into_iter().flatten()).join("\n\n")
}

pub(super) fn warnings(job: &Json) -> impl Iterator<Item = String> {
    items(&job["result"]["warnings"]).map(|warning| format!("warning: {}", cell(warning)))
}

fn figures(job: &Json, problem: &Json) -> String {
    let mut rows = Vec::new();
    for key in ["id", "name", "kind"] {
        rows.extend(row(key, &job[key]));
    }
    let tags = Vec::from_iter(items(&job["tags"]).map(cell)).join(", ");
    rows.extend((!tags.is_empty()).then(|| vec!["tags".into(), tags]));
    rows.extend(
        [row("webhook", &job["delivery"]["state"]), row("webhook_error", &job["delivery"]["error"])]
            .into_iter()
            .flatten(),
    );
    let result = &job["result"];
    if result.is_null() {
        rows.extend([row("state", &job["state"]), row("error", &job["error"]["detail"])].into_iter().flatten());
    }
    let figures = if result.is_null() { &job["progress"] } else { result };
    let keys = ["status", "method", "iteration", "iterations", "objective", "relative_gap", "solve_seconds"];
    rows.extend(keys.into_iter().filter_map(|key| row(key, &figures[key])));
    rows.extend(row("infeasibility", &figures["infeasibility"]).filter(|_| figures["infeasibility"] != 0.0));
    for (key, value) in members(&result["summary"]) {
        match key == "columns" && value.is_object() {
            true => rows.extend(
                members(value).filter(|(_, names)| names.get(0).is_some()).filter_map(|(key, names)| row(key, names)),
            ),
            false => rows.extend(row(key, value)),
        }
    }
    let outputs = members(&result["outputs"]).map(|(name, output)| format!("{name} {}", cell(&output["shape"])));
    let outputs = Vec::from_iter(outputs).join(", ");
    rows.extend((!outputs.is_empty()).then(|| vec!["outputs".into(), outputs]));
    rows.extend(fit::held_out_error(result, problem).map(|error| vec!["held-out error".into(), error]));
    table(&rows)
}

/// What was asked for, if it is short: any predictions, or else the output `main`.
pub(super) fn answer(job: &Json, main: &str) -> Option<String> {
    ["predictions", main].into_iter().find_map(|name| entries(name, &job["result"]["outputs"][name]))
}

/// The entries of a vector of reals or of text by name, or only its nonzeros if it is long. `None` if even those are too many.
fn entries(name: &str, output: &Json) -> Option<String> {
    let values = output["values"].as_array().filter(|values| !values.iter().any(Json::is_array))?;
    let label = |k: usize| output["labels"][k].as_str().map_or_else(|| format!("{name}[{k}]"), plain);
    let shown = values.iter().enumerate().filter(|(_, value)| values.len() <= ENTRIES || **value != 0.0);
    let rows = Vec::from_iter(shown.map(|(k, value)| vec![label(k), cell(value)]));
    (1..=ENTRIES).contains(&rows.len()).then(|| table(&rows))
}

pub(super) fn list(jobs: &[Json]) -> String {
    let head = ["ID", "CREATED", "KIND", "STATE", "GAP", "NAME"].map(String::from).to_vec();
    let line = |job: &Json| {
        let (state, figures) = match &job["result"] {
            Json::Null => (&job["state"], &job["progress"]),
            result => (&result["status"], result),
        };
        let gap = figures["relative_gap"].as_f64().map_or("-".into(), |gap| format!("{gap:.1e}"));
        let created = cell(&job["created_at"]);
        let created = created.split_once('.').map_or(created.clone(), |(seconds, _)| format!("{seconds}Z"));
        vec![cell(&job["id"]), created, cell(&job["kind"]), cell(state), gap, cell(&job["name"])]
    };
    table(&Vec::from_iter([head].into_iter().chain(jobs.iter().map(line))))
}

/// An event of `/v1/events`, on one line.
pub(super) fn change(data: &Json) -> String {
    let outcome = if data["status"].is_null() { "state" } else { "status" };
    ["at", "id", outcome, "name"].map(|key| cell(&data[key])).join("  ").trim_end().into()
}

fn row(key: &str, value: &Json) -> Option<Vec<String>> {
    (!value.is_null()).then(|| vec![plain(key), cell(value)])
}

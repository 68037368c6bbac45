//! What a fit chose, for a person to read.

use serde_json::Value as Json;

use super::source::Source;
use super::text::{cell, items, table};
use crate::array::Format;

const MOST_VARIABLES: usize = 100;
const INTERCEPT: &str = "(Intercept)";

/// The error at the chosen λ, with its standard error and what it measures.
pub(super) fn held_out_error(result: &Json, problem: &Json) -> Option<String> {
    let best = usize::try_from(result["summary"]["index_best"].as_u64()?).ok()?;
    let at_best = |name: &str| result["outputs"][name]["values"].get(best).map(cell);
    let measure = match (problem["measure"].as_str().unwrap_or("deviance"), problem["family"].as_str()) {
        ("mse", _) | ("deviance", None | Some("gaussian")) => "mean squared error",
        ("mae", _) => "mean absolute error",
        ("class", _) => "share misclassified",
        ("auc", _) => "area under the ROC curve; more is better",
        _ => "deviance",
    };
    Some(format!("{} ± {} ({measure})", at_best("cv_error")?, at_best("cv_standard_error")?))
}

/// Which of two classes a prediction's one column speaks of. Its file does not say.
pub(super) fn meaning(result: &Json, problem: &Json) -> Option<String> {
    let [_, later] = result["summary"]["classes"].as_array()?.as_slice() else { return None };
    let scale = match problem["type"].as_str() {
        Some("class") => return None,
        Some("link") => "log-odds",
        _ => "probability",
    };
    let is_one_column = result["outputs"]["predictions"]["shape"].get(1).is_none();
    is_one_column.then(|| format!("each prediction is the {scale} of {}", cell(later)))
}

/// The intercept, and the variables whose coefficients are not 0. A long table is read from `source`.
pub(super) fn variables(result: &Json, source: Option<&Source>) -> Option<String> {
    let output = result["outputs"].get("coefficients")?;
    let fetched: Json;
    let values = match output.get("values") {
        Some(values) => values,
        None => {
            let mut bytes = Vec::new();
            source?("coefficients", Format::Json, &mut bytes).ok()?;
            fetched = serde_json::from_slice(&bytes).ok()?;
            &fetched
        }
    };
    let values = values.as_array()?;
    let has_intercept = output["labels"][0] == INTERCEPT;
    let first = usize::from(has_intercept);
    let entries = |k: usize| values[k].as_array().map_or(std::slice::from_ref(&values[k]), Vec::as_slice);
    let chosen = Vec::from_iter((first..values.len()).filter(|&k| entries(k).iter().any(|value| *value != 0.0)));

    let name = |k: usize| output["labels"].get(k).map_or_else(|| format!("coefficients[{k}]"), cell);
    let line = |k| Vec::from_iter([name(k)].into_iter().chain(entries(k).iter().map(cell)));
    let title = format!("{} of {} variables", chosen.len(), values.len().saturating_sub(first));
    let head = Vec::from_iter([title].into_iter().chain(items(&output["column_labels"]).map(cell)));
    let shown = (0..first.min(values.len())).chain(chosen.iter().copied().take(MOST_VARIABLES));
    let mut text = table(&Vec::from_iter([head].into_iter().chain(shown.map(line))));
    if chosen.len() > MOST_VARIABLES {
        text += &format!("\n… and {} more; -o coefficients.csv saves them all", chosen.len() - MOST_VARIABLES);
    }
    Some(text)
}

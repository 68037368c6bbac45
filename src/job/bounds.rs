//! Limits on the form of a job: how deep its JSON goes, how long an axis is, and how much memory it needs.

use serde_json::Value as Json;

use crate::failure::{Code, Failure, Result};
use crate::solver::Value;
use crate::solver::request::Plan;
use crate::units::Bytes;

/// Looks at the text, so that nothing recursive meets a deep document.
pub(crate) fn check_depth(text: &[u8], limit: u32) -> Result<()> {
    let (mut depth, mut in_string, mut bytes) = (0_u32, false, text.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => _ = bytes.next(),
            b'[' | b'{' if !in_string && depth == limit => {
                let detail =
                    format!("the JSON is nested more than {limit} deep; flatten it, or raise --max-json-depth");
                return Err(Failure::new(Code::MalformedRequest, detail));
            }
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Checks each `shape` that is merely stated, as a sparse matrix's or an operator's is, before any memory is taken.
pub(super) fn check_stated_shapes(json: &Json, path: &str, limit: u64) -> Result<()> {
    match json {
        Json::Object(object) => {
            let mut lengths =
                object.get("shape").and_then(Json::as_array).into_iter().flatten().filter_map(Json::as_f64);
            lengths.try_for_each(|length| check_axis(length as u64, &format!("{path}.shape"), limit))?;
            object.iter().try_for_each(|(key, item)| check_stated_shapes(item, &format!("{path}.{key}"), limit))
        }
        Json::Array(items) => (items.iter().enumerate().filter(|(_, item)| item.is_object()))
            .try_for_each(|(k, item)| check_stated_shapes(item, &format!("{path}[{k}]"), limit)),
        _ => Ok(()),
    }
}

pub(super) fn check_shapes(value: &Value, path: &str, limit: u64) -> Result<()> {
    match value {
        Value::Array(array) => array.shape().iter().try_for_each(|&length| check_axis(length as u64, path, limit)),
        Value::Table(table) => check_axis(table.height.max(table.columns.len()) as u64, path, limit),
        Value::Object(object) => {
            object.iter().try_for_each(|(key, item)| check_shapes(item, &format!("{path}.{key}"), limit))
        }
        Value::List(items) => items.iter().try_for_each(|item| check_shapes(item, path, limit)),
        _ => Ok(()),
    }
}

fn check_axis(length: u64, path: &str, limit: u64) -> Result<()> {
    if length > limit {
        return Err(Failure::invalid(path, format!("has an axis of {length}, and --max-dimension is {limit}")));
    }
    Ok(())
}

/// The job's peak memory, unless it could never have that much.
pub(crate) fn peak_memory(inputs: u64, plan: Option<&Plan>, budget: u64) -> Result<u64> {
    let (inputs, solve) =
        plan.map_or((inputs, 0), |plan| (inputs.saturating_sub(plan.streamed_bytes), plan.memory_bytes));
    let peak = inputs.saturating_add(solve);
    if peak <= budget {
        return Ok(peak);
    }
    let [peak, inputs, solve, budget] = [peak, inputs, solve, budget].map(Bytes);
    let detail = format!(
        "the job needs about {peak} of memory ({inputs} of arrays and {solve} to solve), and the budget is {budget}; \
         make it smaller or sparse, or raise --memory-budget"
    );
    Err(Failure::new(Code::OverMemoryBudget, detail).at("problem"))
}

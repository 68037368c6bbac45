//! What a solution says of its table.

use serde_json::json;

use crate::Solution;
use crate::prepare::feature::{Feature, Role};
use crate::problem::saved::{Saved, SavedRegression};

/// Adds the outputs `coefficients` and `model`.
pub fn add_model(model: SavedRegression, has_intercept: bool, solution: &mut Solution) {
    if let Some(model) = model.fitted(solution) {
        solution.outputs.extend(model.coefficients(has_intercept).map(|table| ("coefficients", table)));
        solution.outputs.push(Saved::Regression(model).into_output());
    }
}

pub fn describe(features: &[Feature], rows: usize, solution: &mut Solution) {
    let names =
        |is: fn(&Role) -> bool| Vec::from_iter(features.iter().filter(|f| is(&f.role)).map(|f| f.name.as_str()));
    let columns = json!({
        "categories": names(|role| matches!(role, Role::Category { .. })),
        "dates": names(|role| matches!(role, Role::Date { .. })),
        "left_out": names(|role| matches!(role, Role::LeftOut)),
    });
    solution.note("rows_used", rows);
    solution.note("columns", columns);
}

//! A regression on a table. Its words and gaps become numbers before the kind reads its fields, and its answer gains
//! a model afterwards.

mod advice;
mod columns;
mod encode;
mod report;
mod rows;
mod schema;
mod stack;
mod wording;

use serde_json::{Value as Json, json};

pub use self::encode::{FIELDS, is_filled};
use self::encode::{encode, table_of};
pub use self::report::add_model;
use self::report::describe;
pub use self::schema::Schema;
pub use self::wording::{cell_text, counted, listed, stray};
use crate::error::Result;
use crate::fields::{Fields, Values};
use crate::problem::saved::SavedRegression;
use crate::run::Plan;
use crate::{Settings, Value};

/// Plans the kind, by `inner`, on the encoded table. A lasso can be told to centre and to scale its columns.
pub fn plan(
    fields: &Fields,
    settings: &Settings,
    is_lasso: bool,
    inner: fn(&Fields, &Settings) -> Result<Plan>,
) -> Result<Plan> {
    let (mut values, mut warnings) = (fields.values().clone(), Vec::new());
    let (table, mut features, mut kept) = (table_of(fields)?, Vec::new(), Vec::new());
    if let Some(table) = &table {
        (features, kept) = encode(fields, table, &mut values, &mut warnings)?;
    }
    let (family, classes) = outcome(fields, &mut values)?;
    let plan = inner(&fields.with_values(&values).of_rows(&kept), settings)?;
    let (has_intercept, has_offset) = (fields.flag("intercept")?, fields.has("offset"));
    let Some(Value::Array(a)) = values.get("A").cloned() else {
        let a = fields.operator("A").ok().flatten();
        let Some((width, parts)) = a.and_then(|a| Some((a.columns, a.stacked()?))) else { return Ok(plan) };
        return Ok(plan.then(0, move |solution| {
            let columns = stack::features(&parts, &mut solution.warnings);
            let bare = SavedRegression::new(family, has_offset, !columns.is_empty(), width);
            add_model(SavedRegression { classes, columns, ..bare }, has_intercept, solution);
        }));
    };

    let (is_named, (m, n)) = (table.as_ref().is_some_and(|table| table.labels[1].is_some()), a.matrix_shape());
    let width = table.as_ref().map_or(n, |table| table.columns.len());
    let model =
        SavedRegression { classes, columns: features, ..SavedRegression::new(family, has_offset, is_named, width) };
    let advice =
        table.as_ref().filter(|_| is_named).map(|table| advice::Fit::new(fields, table, &values, family, is_lasso));
    Ok(plan.then(if table.is_some() { a.stored() } else { 0 }, move |solution| {
        warnings.extend(advice.into_iter().flat_map(|fit| fit.warnings(&a, &model.columns)));
        solution.warnings.splice(0..0, warnings);
        if table.is_some() {
            describe(&model.columns, m, solution);
        }
        add_model(model, has_intercept, solution);
    }))
}

/// The family. Words as the labels of a composite's logistic loss become 0 and 1, and are returned too.
fn outcome(fields: &Fields, values: &mut Values) -> Result<(&'static str, Option<Vec<Json>>)> {
    let Some(Value::Object(f)) = values.get_mut("f") else { return Ok((fields.choice(super::family::FAMILY)?, None)) };
    let Some(Value::Array(labels)) = f.get_mut("labels") else { return Ok(("gaussian", None)) };
    let Some(words) = labels.to_strings() else {
        let is_signed = labels.to_vector().is_some_and(|labels| labels.iter().any(|&label| label < 0.0));
        return Ok(("binomial", Some(vec![json!(-i32::from(is_signed)), json!(1)])));
    };
    let mut classes = words.clone();
    classes.sort_unstable();
    classes.dedup();
    if classes.len() != 2 || classes[0].is_empty() {
        let found = listed(classes.iter().map(|class| format!("{class:?}")).collect());
        return Err(fields.error("f.labels", format!("must hold two labels; got {found}")));
    }
    *labels = Vec::from_iter(words.iter().map(|word| f64::from(*word == classes[1]))).into();
    Ok(("binomial", Some(classes.into_iter().map(Json::from).collect())))
}

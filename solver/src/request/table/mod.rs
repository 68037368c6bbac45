//! A regression on a table. Its words and gaps become numbers before the kind reads its fields, and its answer gains
//! a model afterwards.

mod advice;
mod columns;
mod rows;
mod schema;

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

pub use self::schema::Schema;
use crate::data::table::Column;
use crate::data::{Entries, Table};
use crate::error::Result;
use crate::fields::{Field, Fields, Form};
use crate::prepare::encoding;
use crate::prepare::feature::{Feature, Role, in_full};
use crate::problem::saved::{Saved, SavedRegression};
use crate::run::Plan;
use crate::{Array, Settings, Solution, Value};

const MISSING: Field = Field::choice(
    "missing",
    &["drop", "mean", "refuse"],
    "Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.",
);

pub const FIELDS: &[Field] = &[
    Field::optional(
        "categorical",
        Form::Structure,
        "The columns of A, by name or index, whose numbers are categories.",
    ),
    MISSING,
];

/// Filling a category makes its rows dense. Beyond this many entries for each cell, that is a mistake.
const MOST_GROWTH: usize = 64;

type Values = BTreeMap<String, Value>;

/// Plans the kind, by `inner`, on the encoded table. A lasso can be told to centre and to scale its columns.
pub fn plan(
    fields: &Fields,
    settings: &Settings,
    is_lasso: bool,
    inner: fn(&Fields, &Settings) -> Result<Plan>,
) -> Result<Plan> {
    let (mut values, mut warnings) = (fields.values().clone(), Vec::new());
    let (table, mut features) = (table_of(fields)?, Vec::new());
    if let Some(table) = &table {
        features = encode(fields, table, &mut values, &mut warnings)?;
    }
    let (family, classes) = outcome(fields, &mut values)?;
    let plan = inner(&fields.with_values(&values), settings)?;
    let Some(Value::Array(a)) = values.get("A").cloned() else { return Ok(plan) };

    let (is_named, (m, n)) = (table.as_ref().is_some_and(|table| table.labels[1].is_some()), a.matrix_shape());
    let width = table.as_ref().map_or(n, |table| table.columns.len());
    let model = SavedRegression {
        classes,
        columns: features,
        ..SavedRegression::new(family, fields.has("offset"), is_named, width)
    };
    let has_intercept = fields.flag("intercept")?;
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

/// Adds the outputs `coefficients` and `model`.
pub fn add_model(model: SavedRegression, has_intercept: bool, solution: &mut Solution) {
    if let Some(model) = model.fitted(solution) {
        solution.outputs.extend(model.coefficients(has_intercept).map(|table| ("coefficients", table)));
        solution.outputs.push(Saved::Regression(model).into_output());
    }
}

/// `A` as a table, unless it is bare numbers that nothing is asked of.
fn table_of(fields: &Fields) -> Result<Option<Table>> {
    let is_asked = FIELDS.iter().any(|field| fields.has(field.name)) || columns::are_groups(fields);
    let table = match fields.get("A") {
        Some(Value::Table(table)) => Some(table.clone()),
        Some(Value::Array(a)) if is_asked || a.labels(1).is_some() || matches!(a.entries(), Entries::Text(_)) => {
            Table::of(a)
        }
        _ => None,
    };
    match ["categorical", "missing", "groups"].into_iter().find(|name| is_asked && fields.has(name)) {
        Some(name) if table.is_none() => Err(fields.error(name, "needs A as a table or a real matrix")),
        _ => Ok(table),
    }
}

/// What becomes of a missing cell.
fn policy(fields: &Fields, table: &Table) -> Result<&'static str> {
    if fields.has("missing") || table.labels[1].is_some() { fields.choice(MISSING) } else { Ok("refuse") }
}

/// Rewrites `A`, and the fields that follow its rows or its columns.
fn encode(fields: &Fields, table: &Table, values: &mut Values, warnings: &mut Vec<String>) -> Result<Vec<Feature>> {
    let mut features = columns::features(fields, table, warnings)?;
    let gaps = rows::Gaps::of(fields, table, &features, policy(fields, table)?, values)?;
    warnings.extend(gaps.explain(fields)?);
    let kept = gaps.leave_out(values);
    features.iter_mut().zip(table.columns.iter()).for_each(|(feature, column)| feature.role.learn(column, &kept));
    encode_rows(fields, table, &features, &kept, values).map(|()| features)
}

/// As [`encode`], once the features are learnt and the other fields have lost the rows that are not `kept`.
fn encode_rows(fields: &Fields, table: &Table, features: &[Feature], kept: &[bool], values: &mut Values) -> Result<()> {
    let is_as_given = |a: &Array| {
        let are_numbers = features.iter().all(|feature| matches!(feature.role, Role::Number { .. }));
        matches!(a.entries(), Entries::Real(_)) && are_numbers && !a.facts().has_missing && !kept.contains(&false)
    };
    if !matches!(fields.get("A"), Some(Value::Array(a)) if is_as_given(a)) {
        if policy(fields, table)? == "mean"
            && encoding::entries(table, features, kept) > (MOST_GROWTH * table.height * features.len()).max(1 << 24)
        {
            return Err(fields
                .error("missing", "would fill a category of very many levels; drop those rows, or give them a level"));
        }
        values.insert("A".into(), encoding::encode(table, features, kept).into());
    }
    columns::spread(fields, features, values);
    Ok(())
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

fn describe(features: &[Feature], rows: usize, solution: &mut Solution) {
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

/// The first few, for a message.
pub fn listed(mut items: Vec<String>) -> String {
    const MOST: usize = 8;
    if let Some(more @ 1..) = items.len().checked_sub(MOST) {
        items.splice(MOST.., [format!("and {more} more")]);
    }
    items.join(", ")
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn cell_text(column: &Column, row: usize) -> String {
    match column {
        Column::Words(words) => {
            words.codes[row].map_or_else(String::new, |code| words.distinct[code as usize].chars().take(80).collect())
        }
        Column::Numbers(values) => values[row].to_string(),
        Column::Sparse(rows, _) => {
            in_full(column, rows.last().map_or(0, |&last| last as usize).max(row) + 1)[row].to_string()
        }
    }
}

/// Says that the cell in row `i` of column `j` is not the number, or the date, that the others are.
pub fn stray(table: &Table, j: usize, i: usize, is_date: bool) -> String {
    let (column, wanted) = (&table.columns[j], if is_date { "date such as 2024-12-31" } else { "finite number" });
    let place = match column {
        Column::Words(words) if let Some(place) = words.stray.as_ref().filter(|_| !is_date) => {
            format!("in the file, {place}")
        }
        _ => format!("row {i}, column {j}"),
    };
    let name = table.labels[1].as_ref().map_or_else(String::new, |names| format!(" ({:?})", names[j]));
    format!("{place}{name} holds the text {:?}, not a {wanted}; mend the cell, or empty it", cell_text(column, i))
}

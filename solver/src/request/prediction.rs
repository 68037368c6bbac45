//! The fields of `prediction`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::table::{cell_text, counted, listed};
use crate::data::table::Column;
use crate::data::{Entries, Table};
use crate::error::Result;
use crate::fields::{Field, Fields, Form};
use crate::method::{MethodInfo, choose};
use crate::prepare::feature::{Cell, Role};
use crate::problem::predictions::Pairs;
use crate::problem::saved::{Prediction, Saved, SavedRegression};
use crate::request::family::read_offset;
use crate::run::Plan;
use crate::{Settings, Solution, Status, Value};

pub static KIND: Kind = Kind {
    name: "prediction",
    about: "What a fitted model or a completion says of new rows. Nothing is solved again.",
    formula: "the mean response at η = Ax + intercept + offset",
    fields: &[&[
        Field::required(
            "model",
            Form::Structure,
            "{\"job\": id} of a fit or a completion, or the output `model` of one.",
        ),
        Field::required(
            "A",
            Form::Array,
            "The new rows, whose columns match by name; for a completion, pairs [row, column].",
        ),
        TYPE,
        Field::optional(
            "at",
            Form::Structure,
            "The point of a path: best (the default), one_standard_error, or an index.",
        ),
        Field::optional("offset", Form::Array, "The known part of each new row's linear predictor."),
    ]],
    methods: LazyLock::new(|| vec![METHOD]),
    outputs: &["predictions"],
    example: r#"{"kind": "prediction", "model": "{\"format\": \"pursuit-model\", \"version\": 1, \"regression\": {\"family\": \"gaussian\", \"has_offset\": false, \"is_named\": false, \"width\": 2, \"columns\": [], \"lambdas\": [], \"points\": [[{\"intercept\": 1, \"indices\": [1], \"values\": [2]}]]}}", "A": [[1, 0], [1, 3]]}"#,
    plan,
};

const METHOD: MethodInfo = MethodInfo::new("direct", "Applies the model.", &[]);
const TYPE: Field =
    Field::choice("type", &["response", "link", "class"], "The mean response, η itself, or the likeliest class.");

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    choose(settings, vec![(METHOD, ())], METHOD, |()| None)?;
    let text = match fields.get("model") {
        Some(Value::Text(text)) => text,
        Some(Value::Array(array))
            if let Entries::Text(cells) = array.entries()
                && let [text] = &cells[..] =>
        {
            text
        }
        _ => "",
    };
    let (a, entries) = (fields.require("A", |fields, name| Ok(fields.get(name)))?, text.len() as f64);
    match Saved::read(text).map_err(|detail| fields.error("model", detail))? {
        Saved::Completion(model) => {
            if let Some(name) = ["at", "offset"]
                .into_iter()
                .find(|name| fields.has(name))
                .or((fields.choice(TYPE)? == "class").then_some("type"))
            {
                return Err(fields.error(name, "has no meaning for a completion; drop it"));
            }
            let pairs = Pairs::read(a, &fields.path("A"), &model.axes, true)?;
            let entries = entries + 5.0 * pairs.0[0].len() as f64;
            Ok(applying(entries, settings, move |solution| pairs.predict(&model.into_completed(), solution)))
        }
        Saved::Regression(model) => {
            let rows = read_rows(fields, a, model.width)?;
            let (point, wanted) = (read_point(fields, &model)?, read_type(fields, &model)?);
            let (columns, warnings) = match_columns(fields, &model, &rows)?;
            if model.has_offset && !fields.has("offset") {
                return Err(fields.error("offset", "is required, since the model was fitted with one"));
            }
            let offset =
                fields.has("offset").then(|| read_offset(fields, rows.height, model.predictors())).transpose()?;
            let count = rows.height.saturating_mul(model.predictors());
            Ok(applying(entries + 4.0 * count as f64, settings, move |solution| {
                let eta = offset.map_or_else(|| vec![0.0; count], |offset| offset.to_vec());
                let predictions = model.predict(&rows, &columns, eta, point, wanted);
                solution.warnings = warnings;
                solution.warnings.extend(model.warn_of_range(&predictions, wanted));
                solution.outputs.push(("predictions", predictions));
                model.lambdas.get(point).inspect(|&&lambda| solution.note("lambda", lambda));
                model.classes.inspect(|classes| solution.note("classes", &classes[..]));
            }))
        }
    }
}

fn applying(entries: f64, settings: &Settings, apply: impl FnOnce(&mut Solution) + Send + 'static) -> Plan {
    Plan::new::<f64>(entries, settings, move |driver| {
        let mut solution = Solution {
            status: Status::Converged,
            method: METHOD.name,
            iterations: 0,
            objective: 0.0,
            dual_objective: None,
            gap: None,
            relative_gap: None,
            infeasibility: 0.0,
            solve_seconds: 0.0,
            warnings: Vec::new(),
            summary: serde_json::Map::new(),
            outputs: Vec::new(),
        };
        apply(&mut solution);
        Ok(Solution { solve_seconds: driver.elapsed_seconds(), ..solution })
    })
}

/// A vector is one row, unless the model has one column.
fn read_rows(fields: &Fields, a: &Value, width: usize) -> Result<Table> {
    if let Value::Table(table) = a {
        return Ok(table.clone());
    }
    let a = a.as_array(&fields.path("A"))?;
    let row = (a.shape() == [width] && width > 1)
        .then(|| crate::Array::new(vec![1, width], a.entries().clone()).with_labels(1, a.shared_labels(0)));
    Table::of(row.as_ref().unwrap_or(a)).ok_or_else(|| {
        fields.error("A", format!("must be a table, or a real matrix with at least one row; got shape {:?}", a.shape()))
    })
}

fn read_point(fields: &Fields, model: &SavedRegression) -> Result<usize> {
    let last = model.points.len() - 1;
    let point = match fields.get("at") {
        Some(Value::Number(_)) => fields.integer("at", 0, last)?,
        None => model.chosen(),
        Some(_) => match fields.choice(Field::choice("at", &["best", "one_standard_error"], ""))? {
            "best" => model.chosen(),
            _ => model.index_one_standard_error,
        },
    };
    point.ok_or_else(|| {
        fields.error(
            "at",
            format!(
                "no folds have chosen a λ for this model; give an index from 0 to {last}, or fit a path with folds"
            ),
        )
    })
}

fn read_type(fields: &Fields, model: &SavedRegression) -> Result<Prediction> {
    match (fields.choice(TYPE)?, model.family.as_str()) {
        ("response", _) => Ok(Prediction::Response),
        ("link", _) => Ok(Prediction::Link),
        (_, "binomial" | "multinomial") => Ok(Prediction::Class),
        (_, family) => Err(fields.error("type", format!("the family {family} has no classes; give response or link"))),
    }
}

/// The column of `rows` for each of the model's that it uses, and warnings about their cells.
fn match_columns(fields: &Fields, model: &SavedRegression, rows: &Table) -> Result<(Vec<Option<Column>>, Vec<String>)> {
    let (bare, given) = (Role::Number { mean: 0.0 }, rows.columns.len());
    let names = rows.labels[1].as_ref().filter(|_| model.is_named);
    if names.is_none() && given != model.width {
        let mend = if model.is_named {
            "give them in the same order, or name them"
        } else {
            "give the same, in the same order"
        };
        return Err(fields.error("A", format!("has {given} columns, and the model has {}; {mend}", model.width)));
    }
    // Columns that share a name match in their order.
    let mut by_name = std::collections::HashMap::<&str, Vec<usize>>::new();
    names
        .iter()
        .flat_map(|names| names.iter().enumerate().rev())
        .for_each(|(j, name)| by_name.entry(name).or_default().push(j));
    let (mut columns, mut absent, mut gaps, mut unseen) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for j in 0..model.width {
        let (role, name) = model.columns.get(j).map_or((&bare, ""), |feature| (&feature.role, &feature.name));
        let place = if names.is_none() {
            Some(j)
        } else {
            by_name.get_mut(name).and_then(Vec::pop).or_else(|| rows.find(name))
        };
        let place = place.filter(|_| !matches!(role, Role::LeftOut));
        columns.push(place.map(|place| rows.columns[place].clone()));
        let Some(place) = place else {
            absent.extend((!matches!(role, Role::LeftOut)).then(|| format!("{name:?}")));
            continue;
        };
        let (column, name, mut missing, mut unknown) = (&rows.columns[place], rows.name(place), Vec::new(), Vec::new());
        role.read(column, rows.height, |i, cell| match cell {
            Cell::Missing => missing.push(i),
            Cell::Unknown => unknown.push(i),
            Cell::Number(value) if value.is_infinite() => unknown.push(i),
            Cell::Number(_) | Cell::Level(_) => {}
        });
        match (unknown.first(), missing.first(), role) {
            (Some(&i), _, Role::Category { .. }) => {
                unseen.push(format!(
                    "{name:?} ({}, such as {:?})",
                    counted(unknown.len(), "row"),
                    cell_text(column, i)
                ));
            }
            (Some(&i), ..) => {
                return Err(fields.error("A", super::table::stray(rows, place, i, matches!(role, Role::Date { .. }))));
            }
            (None, Some(i), _) if model.columns.is_empty() => {
                return Err(fields.error(
                    "A",
                    format!(
                        "row {i}, column {j} is missing, and a model of a bare array keeps no means to fill it with"
                    ),
                ));
            }
            _ => {}
        }
        gaps.extend((!missing.is_empty()).then(|| format!("{name:?} ({})", missing.len())));
    }
    if !absent.is_empty() {
        return Err(
            fields.error("A", format!("lacks {} of the model: {}", counted(absent.len(), "column"), listed(absent)))
        );
    }
    let rule = "a level that the model has not seen counts as the average of the known ones";
    let mut warnings = Vec::from_iter((!unseen.is_empty()).then(|| format!("{rule}, in {}", listed(unseen))));
    warnings.extend(
        (!gaps.is_empty())
            .then(|| format!("missing cells count as the mean of the rows that were fitted, in {}", listed(gaps))),
    );
    Ok((columns, warnings))
}

//! The fields of `lasso`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{basis, blocks, family, linear, regression, table};
use crate::Settings;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::problem::grid::Grid;
use crate::problem::lasso::{Lambda, Lasso};
use crate::problem::lasso_path::LassoPath;
use crate::request::Field;
use crate::run::Plan;

pub static KIND: Kind = Kind {
    name: "lasso",
    about: "Sparse regression: least squares, or another family of outcomes, with a penalty on the sizes of the coefficients.",
    formula: "½‖y − Ax‖² + λ‖x‖₁",
    fields: &[
        linear::FIELDS,
        FIELDS,
        regression::NORM_FIELDS,
        regression::FIELDS,
        family::FIELDS,
        table::FIELDS,
        basis::FIELDS,
    ],
    methods: LazyLock::new(crate::problem::lasso::methods),
    outputs: &["x", "dual", "refit", "coefficients", "model", "signal"],
    example: r#"{"kind": "lasso", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "lambda": 0.1}"#,
    plan: |fields, settings| basis::plan(fields, |fields| table::plan(fields, settings, true, plan)),
};

const FIELDS: &[Field] = &[
    Field::optional("lambda", Form::Number, "The weight of the penalty. Give this or lambda_ratio."),
    Field::optional("lambda_ratio", Form::Number, "λ as a share of lambda_max, the least λ at which x is 0."),
];

fn read_lambda(fields: &Fields) -> Result<Lambda> {
    let name = fields.one_of(&["lambda", "lambda_ratio"])?;
    let value = fields.require(name, |fields, name| fields.number(name, Range::NONNEGATIVE))?;
    Ok(if name == "lambda" { Lambda::Given(value) } else { Lambda::Ratio(value) })
}

pub fn read_grid(fields: &Fields, _: &Linear) -> Result<Grid> {
    read_lambda(fields).map(Grid::Single)
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    blocks::plan(fields, settings, read_grid, plan_whole)
}

fn plan_whole(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (linear, likelihood) = family::read(fields, settings)?;
    let (options, lambda) = (Regression::read(fields, &linear)?, read_lambda(fields)?);
    match likelihood {
        None => Lasso { linear, options, lambda }.plan(settings),
        Some(_) => LassoPath { linear, options, grid: Grid::Single(lambda), folds: None }.plan(likelihood, settings),
    }
}

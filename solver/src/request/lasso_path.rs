//! The fields of `lasso_path`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{basis, blocks, family, linear, regression, table};
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::function::family::Family;
use crate::method::consensus_admm;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::problem::cross_validation::Folds;
use crate::problem::grid::Grid;
use crate::problem::lasso_path::LassoPath;
use crate::problem::measure::Measure;
use crate::request::Field;
use crate::request::kind::names;
use crate::request::regression::groups_by_label;
use crate::run::Plan;
use crate::{Settings, Value};

pub static KIND: Kind = Kind {
    name: "lasso_path",
    about: "The lasso for many values of λ at once, with cross-validation to choose among them.",
    formula: "½‖y − Ax‖² + λ‖x‖₁ for each λ",
    fields: &[
        linear::FIELDS,
        FIELDS,
        regression::NORM_FIELDS,
        regression::FIELDS,
        family::FIELDS,
        table::FIELDS,
        basis::FIELDS,
    ],
    methods: LazyLock::new(|| {
        [names(crate::problem::lasso_path::methods()), vec![consensus_admm::spec::<f64>().info]].concat()
    }),
    outputs: &[
        "x",
        "lambdas",
        "dual",
        "refit",
        "cv_error",
        "cv_standard_error",
        "fold",
        "coefficients",
        "model",
        "signal",
    ],
    example: r#"{"kind": "lasso_path", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "count": 5}"#,
    plan: |fields, settings| basis::plan(fields, |fields| table::plan(fields, settings, true, plan)),
};

const MOST_POINTS: usize = 10_000;

const FIELDS: &[Field] = &[
    Field::optional("lambdas", Form::Array, "The values of λ, in any order."),
    Field::optional(
        "count",
        Form::Integer,
        "The number of values, falling geometrically from lambda_max; 100 by default.",
    ),
    Field::optional("min_ratio", Form::Number, "The last λ over lambda_max; by default 1e-2 for a wide A, else 1e-4."),
    Field::optional("folds", Form::Structure, "Cross-validates: a number of folds, or a fold label for each row."),
    MEASURE,
];

const MEASURE: Field = Field::choice(
    "measure",
    &["deviance", "mse", "mae", "class", "auc"],
    "What the folds measure on their held-out rows.",
);

pub fn read_grid(fields: &Fields, linear: &Linear) -> Result<Grid> {
    let count = fields.integer("count", 1, MOST_POINTS)?;
    let min_ratio = fields.number("min_ratio", Range(|ratio| ratio > 0.0 && ratio <= 1.0, "above 0 and at most 1"))?;
    let is_geometric = count.is_some() || min_ratio.is_some();
    match fields.reals("lambdas", None, Range::NONNEGATIVE)? {
        Some(_) if is_geometric => {
            Err(fields.error("lambdas", "cannot go with count or min_ratio; give only one kind of grid"))
        }
        Some(lambdas) if lambdas.len() > MOST_POINTS => {
            Err(fields.error("lambdas", format!("may hold at most {MOST_POINTS} values")))
        }
        Some(lambdas) => Ok(Grid::Given(lambdas)),
        None if is_geometric => Ok(Grid::geometric(linear, count, min_ratio)),
        None => Ok(Grid::Knots),
    }
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    blocks::plan(fields, settings, read_grid, plan_whole)
}

fn plan_whole(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (linear, likelihood) = family::read(fields, settings)?;
    if linear.count > 1 {
        return Err(fields.error("y", "must be a vector for a path; submit a job for each column"));
    }
    let (options, grid) = (Regression::read(fields, &linear)?, read_grid(fields, &linear)?);
    let family = likelihood.as_ref().map(|likelihood| &*likelihood.family);
    let folds = Folds::read(fields, linear.m, options.sample_weights.as_deref(), family)?;
    LassoPath { linear, options, grid, folds }.plan(likelihood, settings)
}

fn read_measure(fields: &Fields) -> Result<Measure> {
    let name = fields.choice(MEASURE)?;
    let (measure, families): (Measure, &[&str]) = match name {
        "mse" => (Measure::Mse, family::WITH_MEANS),
        "mae" => (Measure::Mae, family::WITH_MEANS),
        "class" => (Measure::Class, &["binomial", "multinomial"]),
        "auc" => (Measure::Auc, &["binomial"]),
        _ => return Ok(Measure::Deviance),
    };
    match families.contains(&fields.choice(family::FAMILY)?) {
        true => Ok(measure),
        false => Err(fields.error("measure", format!("{name} is for the families {}", families.join(", ")))),
    }
}

impl Folds {
    pub fn read(
        fields: &Fields,
        m: usize,
        weights: Option<&[f64]>,
        family: Option<&dyn Family>,
    ) -> Result<Option<Self>> {
        let measure = read_measure(fields)?;
        let weights = weights.map_or_else(|| vec![1.0; m], <[_]>::to_vec);
        let of_row: Vec<usize> = match fields.get("folds") {
            None => return Ok(None),
            Some(Value::Array(labels)) if labels.size() == m => {
                let groups = groups_by_label(labels, fields, "folds")?;
                (0..m).map(|i| groups.group_of(i)).collect()
            }
            Some(Value::Array(_)) => {
                return Err(fields.error("folds", format!("must be a number, or {m} labels: one for each row")));
            }
            Some(_) => {
                // Dealt out in a shuffled order that is always the same, class by class, the rows of weight 0 last.
                let (count, mut rows) = (fields.integer("folds", 2, m.max(2))?.unwrap_or(2), Vec::from_iter(0..m));
                fastrand::Rng::with_seed(0).shuffle(&mut rows);
                rows.sort_by_key(|&i| (weights[i] == 0.0, family.map(|family| family.stratum(i))));
                let mut of_row = vec![0; m];
                rows.iter().enumerate().for_each(|(place, &i)| of_row[i] = place % count);
                of_row
            }
        };
        let mut has_weight = vec![false; of_row.iter().max().map_or(0, |last| last + 1)];
        of_row.iter().zip(&weights).for_each(|(&fold, &weight)| has_weight[fold] |= weight > 0.0);
        let held_out = Vec::from_iter((0..has_weight.len()).filter(|&fold| has_weight[fold]));
        if held_out.len() < 2 {
            return Err(fields.error("folds", "needs at least two folds, each with a row of positive weight"));
        }
        Ok(Some(Self { of_row, weights, held_out, measure, is_filled: table::is_filled(fields)? }))
    }
}

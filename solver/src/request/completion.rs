//! The fields of `matrix_completion`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::low_rank;
use crate::data::{Entries, Storage};
use crate::error::{Error, Result};
use crate::fields::{Fields, Form, Range, place};
use crate::linalg::{Scalar, for_scalar};
use crate::prepare::arrays;
use crate::problem::completion::{Completion, distinct, entries};
use crate::problem::low_rank::Recovery;
use crate::problem::predictions::{Axes, Pairs};
use crate::request::Field;
use crate::request::kind::names;
use crate::run::Plan;
use crate::{Array, Settings};

pub static KIND: Kind = Kind {
    name: "matrix_completion",
    about: "Fills in a low-rank matrix, such as one of ratings, from some of its entries.",
    formula: "½‖observed entries of (Y − X)‖² + λ‖X‖*, or a form with a constraint",
    fields: &[
        &[Field::required(
            "Y",
            Form::Array,
            "A sparse matrix, whose stored entries are observed, or a dense one with missing entries.",
        )],
        low_rank::FIELDS,
        &[
            Field::optional("folds", Form::Integer, "Chooses λ by the error on held-out entries, in this many folds."),
            Field::optional(
                "center",
                Form::Boolean,
                "First removes the mean, and a shrunken offset for each row and column.",
            ),
            Field::optional(
                "standardize",
                Form::Boolean,
                "Gives each column the same scale, and undoes that in what it predicts.",
            ),
            Field::optional("clip", Form::Array, "[low, high]: the range of the predictions."),
            Field::optional(
                "predict",
                Form::Array,
                "Pairs [row, column] to predict: indices from 0, or the ids of a file of triplets.",
            ),
        ],
    ],
    methods: LazyLock::new(|| names(crate::problem::low_rank::methods())),
    outputs: &[
        "U",
        "s",
        "V",
        "dual",
        "row_offsets",
        "column_offsets",
        "predictions",
        "lambdas",
        "cv_error",
        "cv_standard_error",
        "column_scales",
        "model",
    ],
    example: r#"{"kind": "matrix_completion", "Y": [[1, 2, null], [2, null, 6], [3, 6, 9]], "lambda": 0.1, "predict": [[0, 2], [1, 1]]}"#,
    plan: |fields, settings| {
        let y = fields.require("Y", Fields::array_with_missing)?;
        if y.shape().len() > 2 {
            return Err(fields.error("Y", format!("must be a matrix; got shape {:?}", y.shape())));
        }
        let plan = for_scalar!(y.is_complex(), plan_as(fields, settings, y.clone()));
        match plan {
            _ if !looks_like_triplets(y) => plan,
            Ok(plan) => Ok(plan.then(0, |solution| solution.warnings.insert(0, AS_TRIPLETS.into()))),
            Err(Error::Invalid { field, detail }) => Err(Error::invalid(field, format!("{detail}; {AS_TRIPLETS}"))),
            Err(other) => Err(other),
        }
    },
};

const AS_TRIPLETS: &str =
    "Y has no missing entry, and looks like a list of row, column and value; if it is one, select it with triplets";

/// A tall, full table of three columns, or four with a time, whose first two are whole numbers.
fn looks_like_triplets(y: &Array) -> bool {
    let (m, n) = y.matrix_shape();
    let Entries::Real(Storage::Dense(values)) = y.entries() else { return false };
    (3..=4).contains(&n) && m > n * n && !y.facts().has_missing && values[..2 * m].iter().all(|id| id.fract() == 0.0)
}

/// Each holds its own factors.
const MOST_FOLDS: usize = 20;

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, y: Array) -> Result<Plan> {
    if y.facts().has_repeats || y.facts().has_missing || y.stored() == 0 {
        check_observations::<T>(fields, &y)?;
    }
    let recovery = Recovery::<T>::read(fields, settings, y.matrix_shape(), false, crate::problem::low_rank::Way::Als)?;
    let (center, standardize) = (fields.flag("center")?, fields.flag("standardize")?);
    let pairs = fields
        .get("predict")
        .map(|pairs| Pairs::read(pairs, &fields.path("predict"), &Axes::of(&y), false))
        .transpose()?;
    let clip = match fields.reals("clip", Some((2, "for each end")), Range::ANY)?.as_deref() {
        None => None,
        Some(&[low, high]) if low <= high && !T::COMPLEX => Some([low, high]),
        Some(_) => return Err(fields.error("clip", "must be [low, high] with low ≤ high, for real data")),
    };
    let folds = fields.integer("folds", 2, MOST_FOLDS)?;
    if let Some(folds) = folds
        && distinct(&arrays::storage::<T>(&y), y.shape()[0]).take(folds).count() < folds
    {
        return Err(fields.error("folds", "is more than the observed entries of Y; give fewer"));
    }
    Ok(Completion { y, recovery, center, standardize, clip, folds, pairs }.plan(settings))
}

fn check_observations<T: Scalar>(fields: &Fields, y: &Array) -> Result<()> {
    let storage = arrays::storage::<T>(y);
    let mut entries = entries(&storage, y.shape()[0]);
    let mut last = entries.next().ok_or_else(|| fields.error("Y", "has no observed entry; give at least one"))?;
    for (i, j, value) in entries.take_while(|_| y.facts().has_repeats) {
        if (i, j) == (last.0, last.1) && value != last.2 {
            let detail =
                format!("{} is given twice, as {:?} and as {value:?}; keep one, or their mean", place(y, i, j), last.2);
            return Err(fields.error("Y", detail));
        }
        last = (i, j, value);
    }
    Ok(())
}

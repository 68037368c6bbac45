//! Matrix completion: a low-rank matrix from some of its entries.

use std::sync::Arc;

use super::kind::Kind;
use super::low_rank::{
    Measurements, Recovered, Recovery, {self},
};
use crate::data::{Csc, Storage};
use crate::error::Result;
use crate::fields::{Fields, Form, place};
use crate::linalg::{Scalar, for_scalar};
use crate::operator::{Sampling, Selection, Shared};
use crate::prepare::arrays;
use crate::prepare::offsets::Offsets;
use crate::problem::predictions::Pairs;
use crate::request::Field;
use crate::run::{Driver, Plan};
use crate::{Array, Settings, Solution};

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
            Field::optional(
                "center",
                Form::Boolean,
                "First removes the mean, and a shrunken offset for each row and column.",
            ),
            Field::optional(
                "predict",
                Form::Array,
                "Pairs [row, column] to predict: indices from 0, or the ids of a file of triplets.",
            ),
        ],
    ],
    methods: low_rank::METHODS,
    outputs: &["U", "s", "V", "dual", "row_offsets", "column_offsets", "predictions"],
    example: r#"{"kind": "matrix_completion", "Y": [[1, 2, null], [2, null, 6], [3, 6, 9]], "lambda": 0.1, "predict": [[0, 2], [1, 1]]}"#,
    plan: |fields, settings| {
        let y = fields.require("Y", Fields::array_with_missing)?;
        if y.shape().len() > 2 {
            return Err(fields.error("Y", format!("must be a matrix; got shape {:?}", y.shape())));
        }
        for_scalar!(y.is_complex(), plan_as(fields, settings, y.clone()))
    },
};

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, y: Array) -> Result<Plan> {
    if y.facts().has_repeats || y.facts().has_missing || y.stored() == 0 {
        check_observations::<T>(fields, &y)?;
    }
    let recovery = Recovery::<T>::read(&KIND, fields, settings, y.matrix_shape(), false, "als")?;
    let (center, pairs) = (fields.flag("center")?, Pairs::read(fields, &y)?);
    Ok(Plan::new::<T>(recovery.memory(y.stored()), settings, move |driver| solve(driver, &y, &recovery, center, pairs)))
}

/// The entries that are not missing, with any repeats.
fn entries<T: Scalar>(storage: &Storage<T>, height: usize) -> impl Iterator<Item = (usize, usize, T)> {
    storage.triplets(height).filter(|entry| !entry.2.square().is_nan())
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

/// Each observed entry once.
fn observed<T: Scalar>(y: &Array) -> Csc<T> {
    let (storage, (m, n), facts) = (arrays::storage::<T>(y), y.matrix_shape(), y.facts());
    if let Storage::Sparse(entries) = &storage
        && !facts.has_repeats
        && !facts.has_missing
    {
        return entries.clone();
    }
    let (mut starts, mut rows, mut values, mut last) = (vec![0; n + 1], Vec::new(), Vec::new(), None);
    for (i, j, value) in entries(&storage, m).filter(|&(i, j, _)| last.replace((i, j)) != Some((i, j))) {
        starts[j + 1] += 1;
        rows.push(i as u32);
        values.push(value);
    }
    (0..n).for_each(|j| starts[j + 1] += starts[j]);
    Csc { starts: starts.into(), rows: rows.into(), values: values.into() }
}

fn solve<T: Scalar>(
    mut driver: Driver,
    y: &Array,
    recovery: &Recovery<T>,
    center: bool,
    pairs: Option<Pairs>,
) -> Result<Solution> {
    let ((m, n), seen) = (y.matrix_shape(), observed::<T>(y));
    let y_unit = arrays::unit_of(&seen.values);
    let offsets = center.then(|| Offsets::fit(&seen, m, y_unit, &driver.stop));
    let sampling = Arc::new(Sampling::new(&seen, m));
    let mut values = sampling.ordered(&seen.values, 1.0 / y_unit);
    if let Some(offsets) = &offsets {
        for (value, (i, j)) in Arc::make_mut(&mut values).iter_mut().zip(sampling.places()) {
            *value -= offsets.at(Some(i), Some(j)).times(1.0 / y_unit);
        }
    }
    let operator =
        || -> Shared<T> { Arc::new(Selection::new(sampling.places().map(|(i, j)| i + j * m).collect(), m * n)) };
    let data = Measurements {
        measure: sampling.clone(),
        operator: &operator,
        y: values,
        y_unit,
        a_unit: 1.0,
        transposed: false,
    };
    let Recovered { mut solution, svd, dual } = recovery.solve(&mut driver, data)?;

    let [rows, columns] = [0, 1].map(|axis| y.shared_labels(axis));
    let [u, s, v] = low_rank::factor_outputs(&svd);
    solution.outputs = vec![("U", u.with_labels(0, rows.clone())), ("s", s), ("V", v.with_labels(0, columns.clone()))];
    if let Some(dual) = dual {
        let entries = T::entries(Storage::Sparse(Csc { values: sampling.by_columns(&dual).into(), ..seen.clone() }));
        solution.outputs.push((
            "dual",
            Array::new(vec![m, n], entries).with_labels(0, rows.clone()).with_labels(1, columns.clone()),
        ));
    }
    solution.note("observed", seen.values.len());
    for (count, what) in sampling.unobserved().into_iter().zip(["row", "column"]).filter(|(count, _)| *count > 0) {
        let lines = if count == 1 { format!("1 {what} is") } else { format!("{count} {what}s are") };
        solution.warnings.push(format!("{lines} never observed, so X is 0 there"));
    }
    if let Some(offsets) = &offsets {
        solution.note("mean", arrays::to_json(offsets.mean));
        solution.outputs.push(("row_offsets", arrays::array(vec![m], offsets.rows.clone()).with_labels(0, rows)));
        solution
            .outputs
            .push(("column_offsets", arrays::array(vec![n], offsets.columns.clone()).with_labels(0, columns)));
    }
    pairs.inspect(|pairs| pairs.predict(&svd, offsets.as_ref(), &mut solution));
    solution.solve_seconds = driver.elapsed_seconds();
    Ok(solution)
}

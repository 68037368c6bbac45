//! Matrix completion: a low-rank matrix from some of its entries.

use std::sync::Arc;

use crate::data::{Csc, Storage};
use crate::error::Result;
use crate::linalg::Scalar;
use crate::operator::{Sampling, Selection, Shared};
use crate::prepare::arrays;
use crate::prepare::offsets::Offsets;
use crate::problem::low_rank;
use crate::problem::low_rank::{Measurements, Recovered, Recovery};
use crate::problem::predictions::Pairs;
use crate::run::{Driver, Plan};
use crate::{Array, Settings, Solution};

pub struct Completion<T> {
    pub y: Array,
    pub recovery: Recovery<T>,
    pub center: bool,
    pub pairs: Option<Pairs>,
}

impl<T: Scalar> Completion<T> {
    pub fn plan(self, settings: &Settings) -> Plan {
        Plan::new::<T>(self.recovery.memory(self.y.stored()), settings, move |driver| {
            solve(driver, &self.y, &self.recovery, self.center, self.pairs)
        })
    }
}

/// The entries that are not missing, with any repeats.
pub fn entries<T: Scalar>(storage: &Storage<T>, height: usize) -> impl Iterator<Item = (usize, usize, T)> {
    storage.triplets(height).filter(|entry| !entry.2.square().is_nan())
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

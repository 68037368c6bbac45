//! Matrix completion: a low-rank matrix from some of its entries.

use std::any::Any;
use std::sync::Arc;

use crate::data::{Csc, Storage};
use crate::error::Result;
use crate::linalg::{Scalar, vector};
use crate::operator::{Measure, Sampling, Selection, Shared};
use crate::prepare::arrays;
use crate::prepare::offsets::Offsets;
use crate::problem::held_out_entries::HeldOutEntries;
use crate::problem::low_rank;
use crate::problem::low_rank::{Measurements, Recovered, Recovery};
use crate::problem::predictions::{Axes, Completed, Pairs};
use crate::problem::saved::{Saved, SavedCompletion};
use crate::run::{Driver, Plan};
use crate::{Array, Settings, Solution};

pub struct Completion<T> {
    pub y: Array,
    pub recovery: Recovery<T>,
    pub center: bool,
    pub standardize: bool,
    pub clip: Option<[f64; 2]>,
    pub folds: Option<usize>,
    pub pairs: Option<Pairs>,
}

impl<T: Scalar> Completion<T> {
    pub fn plan(self, settings: &Settings) -> Plan {
        let memory = self.recovery.memory(self.y.stored())
            + self.folds.map_or(0.0, |folds| {
                self.recovery.memory(self.y.stored()) + folds as f64 * self.recovery.memory(0) / 16.0
            });
        Plan::new::<T>(memory, settings, move |driver| solve(driver, self))
    }
}

/// Some entries of `Y`, and what the solver is to fit: those less any offsets, over `unit`, in the sampling's order.
pub struct Observed<T> {
    pub seen: Csc<T>,
    pub unit: f64,
    pub offsets: Option<Offsets<T>>,
    pub sampling: Arc<Sampling>,
    pub y: Arc<[T]>,
}

impl<T: Scalar> Observed<T> {
    pub fn with_offsets(seen: Csc<T>, height: usize, unit: f64, offsets: Option<Offsets<T>>) -> Self {
        let sampling = Arc::new(Sampling::new(&seen, height));
        let mut y = sampling.ordered(&seen.values, 1.0 / unit);
        if let Some(offsets) = &offsets {
            for (value, (i, j)) in Arc::make_mut(&mut y).iter_mut().zip(sampling.places()) {
                *value -= offsets.at(Some(i), Some(j)).times(1.0 / unit);
            }
        }
        Self { seen, unit, offsets, sampling, y }
    }

    pub fn shape(&self) -> (usize, usize) {
        Measure::<T>::size(&*self.sampling)
    }
}

/// The entries that are not missing, with any repeats.
pub fn entries<T: Scalar>(storage: &Storage<T>, height: usize) -> impl Iterator<Item = (usize, usize, T)> {
    storage.triplets(height).filter(|entry| !entry.2.square().is_nan())
}

/// Each observed entry once.
pub fn distinct<T: Scalar>(storage: &Storage<T>, height: usize) -> impl Iterator<Item = (usize, usize, T)> {
    let mut last = None;
    entries(storage, height).filter(move |&(i, j, _)| last.replace((i, j)) != Some((i, j)))
}

fn observed<T: Scalar>(y: &Array) -> Csc<T> {
    let (storage, (m, n), facts) = (arrays::storage::<T>(y), y.matrix_shape(), y.facts());
    if let Storage::Sparse(entries) = &storage
        && !facts.has_repeats
        && !facts.has_missing
    {
        return entries.clone();
    }
    Csc::from_sorted(distinct(&storage, m), n)
}

/// The root mean square of each column, about its mean if `is_centred`. A column that has none gets the median.
fn column_scales<T: Scalar>(seen: &Csc<T>, is_centred: bool) -> Vec<f64> {
    let scale = |j: usize| {
        let unit = arrays::unit_of(seen.column(j).1);
        let (values, count) = (vector::scaled(1.0 / unit, seen.column(j).1), seen.column(j).1.len() as f64);
        let mean = if is_centred { values.iter().copied().sum::<T>().over(count) } else { T::ZERO };
        let spread = (values.iter().map(|&value| (value - mean).square()).sum::<f64>() / count).sqrt();
        Some(unit * spread).filter(|scale| scale.is_normal() && spread > 1e-12)
    };
    let scales = Vec::from_iter((0..seen.width()).map(scale));
    let mut known = Vec::from_iter(scales.iter().flatten().copied());
    known.sort_unstable_by(f64::total_cmp);
    scales.iter().map(|scale| scale.or(known.get(known.len() / 2).copied()).unwrap_or(1.0)).collect()
}

fn solve<T: Scalar>(mut driver: Driver, request: Completion<T>) -> Result<Solution> {
    let Completion { y, mut recovery, center, standardize, clip, folds, pairs } = request;
    let ((m, n), mut seen) = (y.matrix_shape(), observed::<T>(&y));
    let column_scales = standardize.then(|| column_scales(&seen, center));
    if let Some(scales) = &column_scales {
        seen.values = seen.triplets().map(|(_, j, value)| value.over(scales[j])).collect();
    }
    let unit = arrays::unit_of(&seen.values);
    let offsets = center.then(|| Offsets::fit(&seen, m, unit, &driver.stop));
    let all = Observed::with_offsets(seen, m, unit, offsets);
    let mut validation = None;
    if let Some(folds) = folds {
        let mut path = HeldOutEntries::new(&all, folds, recovery.most_rank);
        let status = driver.drive("als", &mut path, unit * unit, |_| None)?.status;
        let (lambda, start) = path.choice();
        (recovery, validation) = (recovery.at(lambda, start), Some((path, status)));
    }
    let Observed { seen, offsets, sampling, .. } = &all;
    let operator =
        || -> Shared<T> { Arc::new(Selection::new(sampling.places().map(|(i, j)| i + j * m).collect(), m * n)) };
    let data = Measurements {
        measure: sampling.clone(),
        operator: &operator,
        y: all.y.clone(),
        y_unit: unit,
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
            .push(("column_offsets", arrays::array(vec![n], offsets.columns.clone()).with_labels(0, columns.clone())));
    }
    validation.inspect(|(path, status)| path.report(*status, &mut solution));
    let completed = Completed { svd, offsets: offsets.clone(), column_scales, clip };
    pairs.inspect(|pairs| pairs.predict(&completed, &mut solution));
    let scales = completed.column_scales.clone().map(|scales| Array::from(scales).with_labels(0, columns));
    solution.outputs.extend(scales.map(|scales| ("column_scales", scales)));
    if let Ok(real) = (Box::new(completed) as Box<dyn Any>).downcast() {
        solution.outputs.push(Saved::Completion(SavedCompletion::new(Axes::of(&y), *real)).into_output());
    }
    solution.solve_seconds = driver.elapsed_seconds();
    Ok(solution)
}

//! From a table to a matrix of numbers.

use super::description::Description;
use super::feature::{Cell, Feature, Role};
use crate::Array;
use crate::data::table::Column;
use crate::data::{Csc, Entries, Labels, Storage, Table};

/// The matrix is sparse if it would store fewer than one entry in this many.
const SPARSE: usize = 8;

/// `name`, or `name=level`, for each column of the matrix.
pub fn labels(features: &[Feature]) -> Labels {
    let of_feature = |Feature { name, role }: &Feature| match role {
        Role::Category { levels, .. } => {
            levels[role.skipped()..].iter().map(|level| format!("{name}={level}")).collect()
        }
        _ => vec![name.clone(); role.width()],
    };
    features.iter().flat_map(of_feature).collect()
}

/// At least as many entries as the matrix has nonzeros.
pub fn entries(table: &Table, features: &[Feature], kept: &[bool]) -> usize {
    let count = |(Feature { role, .. }, column): (&Feature, &Column)| {
        let mut count = 0;
        role.read(column, table.height, |i, cell| {
            count += usize::from(kept[i]) * if let Cell::Missing = cell { role.width() } else { 1 };
        });
        count
    };
    features.iter().zip(table.columns.iter()).map(count).sum()
}

/// The rows that are `kept`, with their missing cells filled.
pub fn encode(table: &Table, features: &[Feature], kept: &[bool]) -> Array {
    let places =
        Vec::from_iter(kept.iter().scan(0, |next, &kept| Some(std::mem::replace(next, *next + usize::from(kept)))));
    let (m, n) = (kept.iter().filter(|&&kept| kept).count(), features.iter().map(|feature| feature.role.width()).sum());
    let for_each_entry = |put: &mut dyn FnMut(usize, usize, f64)| {
        let mut first = 0;
        for (Feature { role, .. }, column) in features.iter().zip(table.columns.iter()) {
            role.read(column, table.height, |i, cell| match cell {
                _ if !kept[i] => {}
                Cell::Number(value) => put(places[i], first, value),
                Cell::Level(level) => {
                    level.checked_sub(role.skipped()).into_iter().for_each(|k| put(places[i], first + k, 1.0))
                }
                Cell::Missing | Cell::Unknown => {
                    role.fill().iter().zip(first..).for_each(|(&value, j)| put(places[i], j, value))
                }
            });
            first += role.width();
        }
    };
    let storage = if SPARSE * entries(table, features, kept) < m * n {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for_each_entry(&mut |i, j, value| {
            if value != 0.0 {
                rows.push(i as u32);
                columns.push(j as u32);
                values.push(value);
            }
        });
        Storage::Sparse(Csc::from_triplets(n, &rows, &columns, &values))
    } else {
        let mut values = vec![0.0; m * n];
        for_each_entry(&mut |i, j, value| values[i + j * m] += value);
        Storage::Dense(values.into())
    };
    let is_labelled =
        table.labels[1].is_some() || features.iter().any(|feature| !matches!(feature.role, Role::Number { .. }));
    Array::new(vec![m, n], Entries::Real(storage))
        .with_labels(0, table.labels[0].as_ref().map(|labels| only(labels, kept).collect()))
        .with_labels(1, is_labelled.then(|| labels(features)))
}

/// The 0/1 columns of a filled matrix that take one of those two values only in rows of weight 0. In the other rows
/// they vary by their filled cells alone, which may be by 1/m, so a standardised fit would be wild on the first.
pub fn unseen_levels(a: &Description, weights: &[f64]) -> Vec<usize> {
    let ((a, unit), mut rows, mut values) = (a.build::<f64>(), Vec::new(), Vec::new());
    let weighted = weights.iter().filter(|&&weight| weight > 0.0).count();
    let is_unseen = |&j: &usize| {
        rows.clear();
        values.clear();
        a.push_entries(j, &mut rows, &mut values);
        let cells = || rows.iter().zip(&values).map(|(&i, value)| (value * unit, weights[i as usize] > 0.0));
        let Some((share, _)) = cells().find(|&(value, _)| value > 0.0 && value < 1.0) else { return false };
        let count = |wanted: f64| cells().filter(|&cell| cell == (wanted, true)).count();
        let is_level = cells().all(|(value, _)| [0.0, share, 1.0].contains(&value));
        let mean = cells().map(|(value, _)| value).sum::<f64>() / weights.len() as f64;
        is_level && (mean - share).abs() <= 1e-9 && (count(1.0) == 0 || count(1.0) + count(share) == weighted)
    };
    (0..a.shape().1).filter(is_unseen).collect()
}

/// The values in the rows that are `kept`, column after column.
pub fn only<T: Clone>(values: &[T], kept: &[bool]) -> impl Iterator<Item = T> {
    values.iter().zip(kept.iter().cycle()).filter(|(_, kept)| **kept).map(|(value, _)| value.clone())
}

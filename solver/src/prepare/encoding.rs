//! From a table to a matrix of numbers.

use super::description::Description;
use super::feature::{Cell, Feature, Role};
use crate::Array;
use crate::data::table::Column;
use crate::data::{Csc, Entries, Labels, Storage, Table};
use crate::linalg::vector;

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

/// The rows of weight 0 whose level, in a category with filled cells, no other row has. The other rows vary in that
/// direction by the level's share alone, which may be 1/m, so a fit to them is wild on these.
pub fn rows_of_unseen_levels(a: &Description, weights: &[f64]) -> Vec<usize> {
    let ((a, unit), m) = (a.build::<f64>(), weights.len());
    let (mut rows, mut values, mut unseen) = (Vec::new(), Vec::new(), Vec::new());
    let weighted = weights.iter().filter(|&&weight| weight > 0.0).count();
    for j in 0..a.shape().1 {
        rows.clear();
        values.clear();
        a.push_entries(j, &mut rows, &mut values);
        vector::scale(unit, &mut values);
        // Such a column holds 0, 1 and its own mean.
        let Some(&share) = values.iter().find(|&&value| value > 0.0 && value < 1.0) else { continue };
        let is_mean = (vector::sum(&values) / m as f64 - share).abs() <= 1e-9;
        if !is_mean || values.iter().any(|value| ![0.0, share, 1.0].contains(value)) {
            continue;
        }
        let holding = |value: f64| rows.iter().zip(&values).filter(move |cell| *cell.1 == value).map(|cell| *cell.0);
        let seen = |value: f64| holding(value).filter(|&i| weights[i as usize] > 0.0).count();
        if seen(1.0) == 0 {
            unseen.extend(holding(1.0).map(|i| i as usize));
        } else if seen(1.0) + seen(share) == weighted {
            // The first of two levels has no column of its own.
            let mut is_zero = vec![true; m];
            holding(1.0).chain(holding(share)).for_each(|i| is_zero[i as usize] = false);
            unseen.extend((0..m).filter(|&i| is_zero[i]));
        }
    }
    unseen
}

/// The values in the rows that are `kept`, column after column.
pub fn only<T: Clone>(values: &[T], kept: &[bool]) -> impl Iterator<Item = T> {
    values.iter().zip(kept.iter().cycle()).filter(|(_, kept)| **kept).map(|(value, _)| value.clone())
}

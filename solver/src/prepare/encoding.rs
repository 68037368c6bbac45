//! From a table to a matrix of numbers.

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

/// The values in the rows that are `kept`, column after column.
pub fn only<T: Clone>(values: &[T], kept: &[bool]) -> impl Iterator<Item = T> {
    values.iter().zip(kept.iter().cycle()).filter(|(_, kept)| **kept).map(|(value, _)| value.clone())
}

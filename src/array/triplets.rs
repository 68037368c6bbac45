//! A sparse matrix from three columns of a table.

use std::collections::HashMap;
use std::hash::Hash;

use super::dataset::Member;
use super::error::{Error, Result, quoted};
use super::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::table::is_inexact;
use crate::solver::data::{Csc, Entries, Labels, Storage};

/// Each distinct id becomes a row or a column, in rising order, and is its label.
pub(super) fn to_sparse(table: &Member, columns: [usize; 3]) -> Result<Array> {
    match table.numbers.entries() {
        Entries::Real(Storage::Dense(values)) => build(table, values, columns),
        Entries::Complex(Storage::Dense(values)) => build(table, values, columns),
        _ => Err(Error::selector("triplets", "the array is sparse already; leave `triplets` out")),
    }
}

fn build<T: Scalar>(table: &Member, entries: &[T], [row, column, value]: [usize; 3]) -> Result<Array> {
    if table.is_text(value) {
        let name = quoted(table.column_name(value));
        return Err(Error::selector("triplets", format!("column {name} holds text, and the values must be numbers")));
    }
    let height = table.numbers.shape()[0];
    let numbers = |j: usize| &entries[j * height..][..height];
    let (rows, row_labels) = axis(table, row, numbers(row))?;
    let (cols, column_labels) = axis(table, column, numbers(column))?;
    let matrix = Csc::from_triplets(column_labels.len(), &rows, &cols, numbers(value));
    let array = T::array(vec![row_labels.len(), column_labels.len()], Storage::Sparse(matrix));
    let names = table.labels[1].as_ref().map(|_| [row, column].map(|j| table.column_name(j)));
    Ok(array.with_labels(0, Some(row_labels)).with_labels(1, Some(column_labels)).with_id_names(names))
}

/// The index of each id in `column`, and the ids in the order of their indices.
fn axis<T: Scalar>(table: &Member, column: usize, numbers: &[T]) -> Result<(Vec<u32>, Labels)> {
    // Adding zero makes 0 of -0.
    let number = |row: usize| numbers[row].parts()[0] + 0.0;
    let text = table.text_column(column).map(|text| &text.cells);
    let (mut indices, firsts) = match text {
        Some(cells) => distinct(cells.iter()),
        None => distinct((0..numbers.len()).map(|row| number(row).to_bits())),
    };
    let mut ids: Vec<_> = firsts.into_iter().map(|row| (row, table.cell(row, column))).collect();
    for (row, id) in &ids {
        let fault = match id.is_empty() || number(*row).is_nan() {
            true => "is missing",
            false if text.is_none() && is_inexact(number(*row)) => "is too long for a float; save the ids as text",
            false => continue,
        };
        let name = quoted(table.column_name(column));
        return Err(Error::selector("triplets", format!("the id in row {row} (from 0) of column {name} {fault}")));
    }
    ids.sort_unstable_by(|a, b| number(a.0).total_cmp(&number(b.0)).then_with(|| a.1.cmp(&b.1)));
    let mut rank = vec![0; ids.len()];
    ids.iter().zip(0..).for_each(|((row, _), k)| rank[indices[*row] as usize] = k);
    indices.iter_mut().for_each(|index| *index = rank[*index as usize]);
    Ok((indices, ids.into_iter().map(|(_, id)| id).collect()))
}

/// Numbers the distinct `keys` as they appear. Returns the number of each key, and where each number first appears.
fn distinct<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, Vec<usize>) {
    let (mut seen, mut firsts) = (HashMap::new(), Vec::new());
    let number = |(row, key)| {
        *seen.entry(key).or_insert_with(|| {
            firsts.push(row);
            firsts.len() as u32 - 1
        })
    };
    (keys.enumerate().map(number).collect(), firsts)
}

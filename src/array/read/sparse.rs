//! Sparse matrices from the index arrays of a file, none of which is trusted.

use super::budget::Budget;
use super::shape::checked_shape;
use crate::array::error::{Error, Result};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{Csc, Storage};

/// `entries` are `(row, column, value)`, with indices from 0. There are at most `most` of them.
pub(super) fn assemble<T: Scalar>(
    [m, n]: [usize; 2],
    most: usize,
    entries: impl Iterator<Item = (f64, f64, T)>,
    budget: &mut Budget,
) -> Result<Array> {
    checked_shape(vec![m, n])?;
    budget.charge_sparse::<T>([m, n], most)?;
    let (mut rows, mut cols, mut values) =
        (Vec::with_capacity(most), Vec::with_capacity(most), Vec::with_capacity(most));
    for (i, j, value) in entries {
        let (Some(row), Some(column)) = (whole(i).filter(|&i| i < m), whole(j).filter(|&j| j < n)) else {
            return Err(Error::damaged(format!("entry ({i}, {j}) lies outside its matrix of {m} × {n}")));
        };
        rows.push(row as u32);
        cols.push(column as u32);
        values.push(value);
    }
    Ok(T::array(vec![m, n], Storage::Sparse(Csc::from_triplets(n, &rows, &cols, &values))))
}

/// `(k, index)` for each stored entry, where `indices[starts[k]..starts[k + 1]]` are those of row or column `k`.
pub(super) fn uncompress<'a>(starts: &'a [f64], indices: &'a [f64]) -> Result<impl Iterator<Item = (f64, f64)>> {
    let is_sound = starts.first() == Some(&0.0)
        && starts.is_sorted()
        && starts.iter().all(|&start| whole(start).is_some_and(|start| start <= indices.len()));
    if !is_sound {
        return Err(Error::damaged("the index pointers of a sparse matrix are out of order"));
    }
    let runs = starts.windows(2).map(|ends| &indices[ends[0] as usize..ends[1] as usize]);
    Ok(runs.enumerate().flat_map(|(k, run)| run.iter().map(move |&index| (k as f64, index))))
}

/// `value` as a count or an index.
pub(super) fn whole(value: f64) -> Option<usize> {
    Some(value as usize).filter(|&whole| whole as f64 == value)
}

//! Compressed sparse columns.

use std::ops::AddAssign;

use super::Buffer;

/// Column `j` holds `values[starts[j]..starts[j + 1]]`, in the rows that `rows` gives for the same range.
///
/// Rows never fall within a column. Stored zeros and repeated entries are kept, because their meaning depends on
/// the problem: in a matrix repeats add up, and among observations they may conflict.
#[derive(Debug, Clone)]
pub struct Csc<T> {
    pub starts: Buffer<usize>,
    pub rows: Buffer<u32>,
    pub values: Buffer<T>,
}

impl<T: Copy + Default + AddAssign + Send + Sync + 'static> Csc<T> {
    /// Sorts triplets into columns. Every entry of `cols` is below `width`.
    pub fn from_triplets(width: usize, rows: &[u32], cols: &[u32], values: &[T]) -> Self {
        let mut starts = vec![0; width + 1];
        cols.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..width).for_each(|j| starts[j + 1] += starts[j]);

        let mut next = starts.clone();
        let (mut sorted_rows, mut sorted_values) = (vec![0; rows.len()], vec![T::default(); rows.len()]);
        for ((&i, &j), &value) in rows.iter().zip(cols).zip(values) {
            let at = &mut next[j as usize];
            (sorted_rows[*at], sorted_values[*at]) = (i, value);
            *at += 1;
        }

        let mut column = Vec::new();
        for ends in starts.windows(2) {
            let (rows, values) = (&mut sorted_rows[ends[0]..ends[1]], &mut sorted_values[ends[0]..ends[1]]);
            if !rows.is_sorted() {
                column.extend(rows.iter().copied().zip(values.iter().copied()));
                column.sort_by_key(|entry| entry.0);
                column.drain(..).enumerate().for_each(|(k, entry)| (rows[k], values[k]) = entry);
            }
        }
        Self { starts: starts.into(), rows: sorted_rows.into(), values: sorted_values.into() }
    }

    pub fn width(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn column(&self, j: usize) -> (&[u32], &[T]) {
        let range = self.starts[j]..self.starts[j + 1];
        (&self.rows[range.clone()], &self.values[range])
    }

    /// `(row, column, value)` of every stored entry, column by column.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> + '_ {
        (0..self.width()).flat_map(move |j| {
            let (rows, values) = self.column(j);
            rows.iter().zip(values).map(move |(&i, &value)| (i as usize, j, value))
        })
    }

    pub fn has_repeats(&self) -> bool {
        (0..self.width()).any(|j| self.column(j).0.windows(2).any(|pair| pair[0] == pair[1]))
    }

    /// The same matrix, with repeated entries added up.
    pub fn merged(&self) -> Self {
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::<T>::new());
        for j in 0..self.width() {
            let column = self.column(j);
            for (&i, &value) in column.0.iter().zip(column.1) {
                match values[starts[j]..].last_mut() {
                    Some(sum) if rows.last() == Some(&i) => *sum += value,
                    _ => {
                        rows.push(i);
                        values.push(value);
                    }
                }
            }
            starts.push(rows.len());
        }
        Self { starts: starts.into(), rows: rows.into(), values: values.into() }
    }

    /// The matrix by columns, with repeated entries added up.
    pub fn to_dense(&self, height: usize) -> Vec<T> {
        let mut dense = vec![T::default(); height * self.width()];
        self.triplets().for_each(|(i, j, value)| dense[i + j * height] += value);
        dense
    }
}

impl<T: Send + Sync + 'static> Csc<T> {
    /// From `(row, column, value)` in the order of the columns.
    pub(crate) fn from_sorted(entries: impl Iterator<Item = (usize, usize, T)>, width: usize) -> Self {
        let (mut starts, mut rows, mut values) = (vec![0; width + 1], Vec::new(), Vec::new());
        for (i, j, value) in entries {
            starts[j + 1] += 1;
            rows.push(i as u32);
            values.push(value);
        }
        (0..width).for_each(|j| starts[j + 1] += starts[j]);
        Self { starts: starts.into(), rows: rows.into(), values: values.into() }
    }
}

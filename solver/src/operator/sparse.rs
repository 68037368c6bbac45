//! A matrix in compressed sparse columns.

use super::{Layout, Operator, sum_columns};
use crate::data::Csc;
use crate::linalg::{Scalar, parallel, vector};

/// An entry reached through its index costs about as much as this many in a dense column.
const INDIRECTION: usize = 3;

/// `scale` times a sparse matrix that stores no entry twice.
pub struct Sparse<T> {
    entries: Csc<T>,
    height: usize,
    scale: f64,
}

impl<T: Scalar> Sparse<T> {
    pub fn new(entries: Csc<T>, height: usize, scale: f64) -> Self {
        Self { entries, height, scale }
    }

    /// Access to the columns that looks the buffers up once.
    fn columns<'a>(&'a self) -> impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync {
        let (starts, rows, values) = (&*self.entries.starts, &*self.entries.rows, &*self.entries.values);
        move |j| (&rows[starts[j]..starts[j + 1]], &values[starts[j]..starts[j + 1]])
    }

    fn dots(&self, u: &[T], work: usize, column: impl Fn(usize) -> usize + Sync, out: &mut [T]) {
        let (starts, rows, values) = (&*self.entries.starts, &*self.entries.rows, &*self.entries.values);
        parallel::for_pieces(work, out, |first, out| {
            for (out, j) in out.iter_mut().zip((first..).map(&column)) {
                let (start, length) = (starts[j], starts[j + 1] - starts[j]);
                *out = vector::sparse_dot(&rows[start..], &values[start..], length, u).times(self.scale);
            }
        });
    }
}

impl<T: Scalar> Operator<T> for Sparse<T> {
    fn shape(&self) -> (usize, usize) {
        (self.height, self.entries.width())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let stored = self.columns();
        let add = |j, x: T, out: &mut [T]| {
            let (rows, values) = stored(j);
            vector::sparse_axpy(x.times(self.scale), rows, values, out);
        };
        sum_columns(x, out, |j| INDIRECTION * (stored(j).0.len() + 8), add);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.dots(u, self.cost(), |j| j, out);
    }

    fn layout(&self) -> Layout {
        Layout::Sparse
    }

    fn cost(&self) -> usize {
        INDIRECTION * (self.entries.values.len() + self.entries.width())
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        let stored = self.columns();
        INDIRECTION * columns.iter().map(|&j| stored(j).0.len() + 1).sum::<usize>()
    }

    fn column_lengths(&self) -> Vec<f64> {
        let (stored, mut lengths) = (self.columns(), vec![0.0; self.entries.width()]);
        parallel::for_pieces(self.cost(), &mut lengths, |first, lengths| {
            for (j, length) in (first..).zip(lengths) {
                *length = stored(j).1.iter().map(|value| value.times(self.scale).square()).sum::<f64>().sqrt();
            }
        });
        lengths
    }

    fn column(&self, j: usize, out: &mut [T]) {
        let (rows, values) = self.entries.column(j);
        out.fill(T::ZERO);
        vector::sparse_axpy(T::from(self.scale), rows, values, out);
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        self.dots(u, self.cost_at(columns), |k| columns[k], out);
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        let column = self.entries.column(j);
        rows.extend_from_slice(column.0);
        values.extend(column.1.iter().map(|value| value.times(self.scale)));
    }
}

//! Linear operators: stored matrices, transforms and combinations of them.

mod access;
mod bands;
mod combined;
mod convolution;
mod cosine;
mod custom;
mod dense;
mod design;
mod diagonal;
mod fourier;
mod gradient;
mod grid;
pub mod iterative;
mod lifted;
mod measure;
mod nonuniform;
mod normal;
mod panels;
mod predictor;
mod radon;
mod restricted;
mod sampling;
mod selection;
mod sparse;
mod symbol;
#[cfg(test)]
mod tests;
mod wavelet;

use std::sync::Arc;

pub use access::Access;
pub use combined::{Adjoint, Hstack, Product};
pub use convolution::{Boundary, Convolution};
pub use cosine::{Cosine, PrunedCosine};
pub use custom::Custom;
pub use dense::Dense;
pub use design::{CONSTANT, Design, along};
pub use diagonal::Diagonal;
pub use fourier::{Fourier, PrunedFourier};
pub use gradient::Gradient;
pub use grid::{Grid, transpose};
pub use lifted::Lifted;
pub use measure::{Measure, Sensing, Side};
pub use nonuniform::NonuniformFourier;
pub use normal::{Normal, is_factorable};
pub use panels::Panels;
pub use predictor::Predictor;
pub use radon::Radon;
pub use restricted::{Restricted, Span, basis_of};
pub use sampling::Sampling;
pub use selection::{Identity, Selection, are_distinct};
pub use sparse::Sparse;
pub use symbol::Symbol;
pub use wavelet::Wavelet;

use super::linalg::{Scalar, parallel, vector};

pub type Shared<T> = Arc<dyn Operator<T>>;

/// How an operator is held, which decides what its columns cost.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Dense,
    Sparse,
    /// Never formed: a column costs a product.
    Implicit,
}

/// A linear map `A`. Only the products are required; the rest lets stored matrices offer their columns cheaply.
pub trait Operator<T: Scalar>: Send + Sync {
    /// `(rows, columns)`.
    fn shape(&self) -> (usize, usize);

    /// `out = Ax`.
    fn apply(&self, x: &[T], out: &mut [T]);

    /// `out = Aᴴu`.
    fn adjoint(&self, u: &[T], out: &mut [T]);

    fn layout(&self) -> Layout {
        Layout::Implicit
    }

    /// The rough cost of a product, in multiply-adds.
    fn cost(&self) -> usize;

    /// The rough cost of [`Self::adjoint_at`].
    fn cost_at(&self, _columns: &[usize]) -> usize {
        self.cost()
    }

    /// The length of each column before any centring, which only shortens it.
    fn column_lengths(&self) -> Vec<f64> {
        let mut lengths = vec![0.0; self.shape().1];
        parallel::for_pieces(self.cost(), &mut lengths, |first, lengths| {
            let (mut rows, mut values) = (Vec::new(), Vec::new());
            for (j, length) in (first..).zip(lengths) {
                rows.clear();
                values.clear();
                self.push_entries(j, &mut rows, &mut values);
                *length = vector::norm(&values);
            }
        });
        lengths
    }

    /// `out = A[:, j]`.
    fn column(&self, j: usize, out: &mut [T]) {
        let mut unit = vector::zeros(self.shape().1);
        unit[j] = T::ONE;
        self.apply(&unit, out);
    }

    /// `out[k] = (Aᴴu)[columns[k]]`.
    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        let all = self.adjoint_of(u);
        out.iter_mut().zip(columns).for_each(|(out, &j)| *out = all[j]);
    }

    /// Appends the stored entries of column `j`. The column is these, less their part along [`Self::centre`].
    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        let mut column = vector::zeros(self.shape().0);
        self.column(j, &mut column);
        for i in vector::support(&column) {
            rows.push(i as u32);
            values.push(column[i]);
        }
    }

    /// Writes `A[:, all]ᴴ·A[:, all[first..]]` if it has a quicker way than by its columns, and says whether it did.
    fn block_products(&self, _all: &[usize], _first: usize, _out: faer::MatMut<T>) -> bool {
        false
    }

    /// Its rows, if it is a dense matrix.
    fn panels(&self) -> Option<Panels<'_, T>> {
        None
    }

    /// The unit vector that has been projected out of every column, if any.
    fn centre(&self) -> Option<&[f64]> {
        None
    }

    /// `c`, where the rows are known to satisfy `AAᴴ = cI`.
    fn frame_bound(&self) -> Option<f64> {
        None
    }

    fn image_of(&self, x: &[T]) -> Vec<T> {
        let mut out = vector::zeros(self.shape().0);
        self.apply(x, &mut out);
        out
    }

    fn adjoint_of(&self, u: &[T]) -> Vec<T> {
        let mut out = vector::zeros(self.shape().1);
        self.adjoint(u, &mut out);
        out
    }
}

/// Writes the given columns of `a` side by side.
pub fn gather<T: Scalar>(a: &dyn Operator<T>, columns: &[usize], out: &mut [T]) {
    let each = if a.layout() == Layout::Implicit { a.cost() } else { a.shape().0 };
    let threads = parallel::threads(each * columns.len()).min(columns.len());
    parallel::for_each(threads, out.chunks_exact_mut(a.shape().0).zip(columns), |(out, &j)| a.column(j, out));
}

/// Calls `visit(i, j, entry)` on the nonzeros of the given columns, before any centring.
pub fn for_each_entry<T: Scalar>(
    a: &dyn Operator<T>,
    columns: impl IntoIterator<Item = usize>,
    mut visit: impl FnMut(usize, usize, T),
) {
    let (mut rows, mut values) = (Vec::new(), Vec::new());
    for j in columns {
        a.push_entries(j, &mut rows, &mut values);
        rows.drain(..)
            .zip(values.drain(..))
            .filter(|entry| entry.1 != T::ZERO)
            .for_each(|(i, value)| visit(i as usize, j, value));
    }
}

/// Adds `add(j, x[j], out)` over the nonzeros of `x`. Each thread sums its own columns, which stream from memory.
pub fn sum_columns<T: Scalar>(
    x: &[T],
    out: &mut [T],
    cost: impl Fn(usize) -> usize,
    add: impl Fn(usize, T, &mut [T]) + Sync,
) {
    let sum = |columns: &[usize], out: &mut [T]| columns.iter().for_each(|&j| add(j, x[j], out));
    let support = vector::support(x);
    let work: usize = support.iter().map(|&j| cost(j)).sum();
    let threads = parallel::threads(work).min(work / (4 * out.len()).max(1));
    out.fill(T::ZERO);
    if threads <= 1 {
        return sum(&support, out);
    }
    let (mut done, mut cuts) = (0, 1);
    let shares: Vec<&[usize]> = support
        .split_inclusive(|&j| {
            done += cost(j);
            let is_full = done * threads >= work * cuts;
            cuts += usize::from(is_full);
            is_full
        })
        .collect();
    let parts = parallel::map(threads, shares.into_iter(), |columns| {
        let mut part = vector::zeros(out.len());
        sum(columns, &mut part);
        part
    });
    parts.iter().for_each(|part| vector::add_scaled(1.0, part, out));
}

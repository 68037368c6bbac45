//! Dense products, through faer.

use faer::linalg::matmul::matmul_with_conj;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use super::{Scalar, parallel, vector};
use crate::stop::{Stop, interruptible};

/// Blocked products run about this many times faster, per multiply-add, than passes over memory.
pub const PRODUCT_SPEEDUP: usize = 12;

/// A decomposition of more multiply-adds than this may take a good part of a second, and so may a few such products.
pub const LONG: usize = 1 << 27;

/// A Gram matrix is summed over panels of about this much work, between which a halt can end it, but of enough rows
/// for a blocked product.
const PANEL_WORK: usize = 32 * LONG;
const PANEL_ROWS: usize = 256;

/// Lets a halt end the step before a long product.
fn before_product(work: usize) {
    if work > LONG {
        interruptible(Stop::check);
    }
}

/// A factor of a product: a matrix or its adjoint.
pub struct Factor<'a, T>(MatRef<'a, T>, Conj);

pub fn plain<T>(a: MatRef<'_, T>) -> Factor<'_, T> {
    Factor(a, Conj::No)
}

pub fn adjoint<T>(a: MatRef<'_, T>) -> Factor<'_, T> {
    Factor(a.transpose(), Conj::Yes)
}

/// The matrix of `rows` rows that `values` holds by columns.
pub fn view<T>(values: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, rows, values.len().checked_div(rows).unwrap_or(0))
}

pub fn column<T>(values: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn view_mut<T>(values: &mut [T], rows: usize) -> MatMut<'_, T> {
    let columns = values.len().checked_div(rows).unwrap_or(0);
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// `out = alpha·a·b`, or `out += alpha·a·b`. The longer side of `out` is split among the threads.
pub fn multiply<T: ComplexField + Copy>(out: MatMut<T>, accumulate: Accum, alpha: T, a: Factor<T>, b: Factor<T>) {
    let (m, n) = out.shape();
    if m.min(n) == 0 {
        return;
    }
    before_product(m * n * a.0.ncols());
    let threads = parallel::threads(m * n * a.0.ncols() / PRODUCT_SPEEDUP.min(m).min(n).max(1));
    let length = m.max(n).div_ceil(threads).next_multiple_of(8).max(8);
    let (mut rest, mut pieces) = (out, Vec::with_capacity(threads));
    for start in (0..m.max(n)).step_by(length) {
        let count = length.min(m.max(n) - start);
        let piece;
        if m >= n {
            (piece, rest) = rest.split_at_row_mut(count);
            pieces.push((piece, a.0.subrows(start, count), b.0));
        } else {
            (piece, rest) = rest.split_at_col_mut(count);
            pieces.push((piece, a.0, b.0.subcols(start, count)));
        }
    }
    parallel::for_each(threads, pieces.into_iter(), |(out, left, right)| {
        multiply_alone(out, accumulate, alpha, Factor(left, a.1), Factor(right, b.1));
    });
}

/// [`multiply`] on this thread.
pub fn multiply_alone<T: ComplexField + Copy>(out: MatMut<T>, accumulate: Accum, alpha: T, a: Factor<T>, b: Factor<T>) {
    matmul_with_conj(out, accumulate, a.0, a.1, b.0, b.1, alpha, Par::Seq);
}

/// Adds the lower triangle of `aᴴa` to `out`, on this thread.
pub fn add_lower_gram<T: Scalar>(out: MatMut<T>, a: MatRef<T>) {
    add_lower_square(out, a, [Conj::Yes, Conj::No]);
}

fn add_lower_square<T: Scalar>(out: MatMut<T>, a: MatRef<T>, [left, right]: [Conj; 2]) {
    let (whole, lower) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    triangular::matmul_with_conj(out, lower, Accum::Add, a.transpose(), whole, left, a, whole, right, T::ONE, Par::Seq);
}

pub fn product<T: Scalar>(a: Factor<T>, b: Factor<T>) -> Mat<T> {
    let mut out = Mat::zeros(a.0.nrows(), b.0.ncols());
    multiply(out.as_mut(), Accum::Replace, T::ONE, a, b);
    out
}

/// `out −= a·b`.
pub fn subtract_product<T: Scalar>(out: MatMut<T>, a: Factor<T>, b: Factor<T>) {
    multiply(out, Accum::Add, -T::ONE, a, b);
}

/// Adds the lower triangle of `a·b` to `out`.
pub fn add_lower_product(out: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>, par: Par) {
    let whole = BlockStructure::Rectangular;
    triangular::matmul(out, BlockStructure::TriangularLower, Accum::Add, a, whole, b, whole, 1.0, par);
}

/// The lower triangle of `a·b`, at half the cost of the whole.
pub fn lower_product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    before_product(a.nrows() * a.ncols() * b.ncols());
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    add_lower_product(out.as_mut(), a, b, parallel::faer(a.nrows() * a.ncols() * b.ncols() / (8 * PRODUCT_SPEEDUP)));
    out
}

/// `AᴴA`, or with `of_rows` `AAᴴ`. The long side is split among the threads, and only one triangle is computed.
pub fn gram<T: Scalar>(a: MatRef<T>, of_rows: bool) -> Mat<T> {
    let (tall, conj) = if of_rows { (a.transpose(), [Conj::No, Conj::Yes]) } else { (a, [Conj::Yes, Conj::No]) };
    let (length, order) = tall.shape();
    let threads = parallel::threads(length * order * order / (2 * PRODUCT_SPEEDUP));
    let (mut parts, height) =
        (vec![Mat::zeros(order, order); threads], (PANEL_WORK / order.pow(2).max(1)).max(PANEL_ROWS));
    for first in (0..length).step_by(height) {
        let panel = tall.subrows(first, height.min(length - first));
        before_product(panel.nrows() * order * order);
        parallel::for_each(threads, parts.iter_mut().enumerate(), |(k, part)| {
            let [top, bottom] = [k, k + 1].map(|k| k * panel.nrows() / threads);
            add_lower_square(part.as_mut(), panel.subrows(top, bottom - top), conj);
        });
    }
    let lower = |i, j| parts.iter().map(|part| part[(i, j)]).sum::<T>();
    Mat::from_fn(order, order, |i, j| if i >= j { lower(i, j) } else { lower(j, i).conjugate() })
}

/// `Re⟨a, b⟩`.
pub fn inner<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> f64 {
    (0..a.ncols()).map(|j| vector::inner(a.col_as_slice(j), b.col_as_slice(j))).sum()
}

/// `y = a·x + b·y`.
pub fn blend<T: Scalar>(a: f64, x: &Mat<T>, b: f64, y: &mut Mat<T>) {
    (0..x.ncols()).for_each(|j| vector::blend(a, x.col_as_slice(j), b, y.col_as_slice_mut(j)));
}

/// The first columns of `a`, each times its factor.
pub fn scale_columns<T: Scalar>(a: &Mat<T>, factors: impl IntoIterator<Item = f64>) -> Mat<T> {
    let factors = Vec::from_iter(factors);
    let mut scaled = a.subcols(0, factors.len()).to_owned();
    factors.iter().enumerate().for_each(|(j, &factor)| vector::scale(factor, scaled.col_as_slice_mut(j)));
    scaled
}

/// `[a, b]`.
pub fn beside<T: Scalar>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    let mut both = Mat::zeros(a.nrows(), a.ncols() + b.ncols());
    both.subcols_mut(0, a.ncols()).copy_from(a);
    both.subcols_mut(a.ncols(), b.ncols()).copy_from(b);
    both
}

/// The entries, by columns.
pub fn to_vec<T: Scalar>(a: &Mat<T>) -> Vec<T> {
    Vec::from_iter((0..a.ncols()).map(|j| a.col_as_slice(j))).concat()
}

/// A matrix that is known by its products with blocks of vectors.
pub trait Block<T>: Sync {
    fn size(&self) -> (usize, usize);

    /// `Av`.
    fn times(&self, v: MatRef<T>) -> Mat<T>;

    /// `Aᴴu`.
    fn adjoint_times(&self, u: MatRef<T>) -> Mat<T>;

    /// The entries, if they are stored.
    fn dense(&self) -> Option<MatRef<'_, T>> {
        None
    }
}

/// The adjoint of a [`Block`].
pub struct Turned<'a, T>(pub Box<dyn Block<T> + 'a>);

impl<T> Block<T> for Turned<'_, T> {
    fn size(&self) -> (usize, usize) {
        let (m, n) = self.0.size();
        (n, m)
    }

    fn times(&self, v: MatRef<T>) -> Mat<T> {
        self.0.adjoint_times(v)
    }

    fn adjoint_times(&self, u: MatRef<T>) -> Mat<T> {
        self.0.times(u)
    }
}

/// A dense matrix, owned or borrowed, as a [`Block`].
pub struct Stored<M>(pub M);

impl<T: Scalar, M: faer::mat::AsMatRef<T = T, Rows = usize, Cols = usize> + Sync> Block<T> for Stored<M> {
    fn size(&self) -> (usize, usize) {
        self.0.as_mat_ref().shape()
    }

    fn times(&self, v: MatRef<T>) -> Mat<T> {
        product(plain(self.0.as_mat_ref()), plain(v))
    }

    fn adjoint_times(&self, u: MatRef<T>) -> Mat<T> {
        product(adjoint(self.0.as_mat_ref()), plain(u))
    }

    fn dense(&self) -> Option<MatRef<'_, T>> {
        Some(self.0.as_mat_ref())
    }
}

//! Dense products, through faer.

use faer::linalg::matmul::matmul_with_conj;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use super::{Scalar, parallel};

/// Blocked products run about this many times faster, per multiply-add, than passes over memory.
pub const PRODUCT_SPEEDUP: usize = 12;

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

pub fn view_mut<T>(values: &mut [T], rows: usize) -> MatMut<'_, T> {
    let columns = values.len().checked_div(rows).unwrap_or(0);
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// `out = alpha·a·b`, or `out += alpha·a·b`. The longer side of `out` is split among the threads.
pub fn multiply<T: ComplexField + Copy>(out: MatMut<T>, accumulate: Accum, alpha: T, a: Factor<T>, b: Factor<T>) {
    let (m, n) = out.shape();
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
    parallel::for_each(threads, pieces.into_iter(), |(mut out, left, right)| {
        matmul_with_conj(out.rb_mut(), accumulate, left.rb(), a.1, right.rb(), b.1, alpha, Par::Seq)
    });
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

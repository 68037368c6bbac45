//! A tall dense matrix, some rows at a time, so that products with many vectors read it once.

use faer::{Accum, Mat, MatMut, MatRef};

use crate::linalg::matrix::{self, PRODUCT_SPEEDUP, adjoint, plain};
use crate::linalg::simd::vectorised;
use crate::linalg::{Scalar, parallel, vector};
use crate::stop::{Halt, Stop};

/// The rows of a panel: enough for a product to run at full speed.
const HEIGHT: usize = 512;

/// Entry `(i, j)` is `(stored[i, j] − means[j])·rows[i]·columns[j]`. A column beyond those stored counts as zeros.
pub struct Panels<'a, T> {
    pub stored: MatRef<'a, T>,
    pub means: Vec<T>,
    pub rows: Option<&'a [f64]>,
    pub columns: Vec<f64>,
}

impl<T: Scalar> Panels<'_, T> {
    /// The sum of what `add(panel, extra, sum)` makes of each panel, whose last column is that part of `y`.
    /// `extras` are shared out, one to a panel.
    fn sum<E: Send>(
        &self,
        y: &[T],
        width: usize,
        extras: impl Iterator<Item = E>,
        add: impl Fn(MatRef<T>, E, MatMut<T>) + Sync,
        stop: &Stop,
    ) -> Result<Mat<T>, Halt> {
        let (m, n) = self.stored.shape();
        let threads = parallel::threads(m * n * width / PRODUCT_SPEEDUP);
        let mut shares = Vec::from_iter((0..threads).map(|_| Vec::new()));
        (0..m).step_by(HEIGHT).zip(extras).for_each(|task| shares[task.0 / HEIGHT % threads].push(task));
        let parts = parallel::map(threads, shares.into_iter(), |share| {
            let (mut panel, mut sum) = (Mat::zeros(HEIGHT, n + 1), Mat::zeros(n + 1, width));
            for (first, extra) in share {
                stop.check()?;
                let height = HEIGHT.min(m - first);
                (0..n).for_each(|j| self.copy(first, j, &mut panel.col_as_slice_mut(j)[..height]));
                panel.col_as_slice_mut(n)[..height].copy_from_slice(&y[first..][..height]);
                add(panel.subrows(0, height), extra, sum.as_mut());
            }
            Ok(sum)
        });
        parts.into_iter().try_fold(Mat::zeros(n + 1, width), |mut total, part| {
            matrix::blend(1.0, &part?, 1.0, &mut total);
            Ok(total)
        })
    }

    fn copy(&self, first: usize, j: usize, out: &mut [T]) {
        let (mean, factor) = (self.means[j], self.columns[j]);
        match (j < self.stored.ncols()).then(|| self.stored.col(j).try_as_col_major()).flatten() {
            Some(stored) => vectorised!(|_| for (out, &value) in out.iter_mut().zip(&stored.as_slice()[first..]) {
                *out = (value - mean).times(factor);
            }),
            None => out.fill(mean.times(-factor)),
        }
        self.rows.inspect(|rows| vector::scale_each(&rows[first..], out));
    }

    /// Writes `A[:, all]ᴴ·A[:, all[first..]]`.
    pub fn products(&self, all: &[usize], first: usize, mut out: MatMut<T>) {
        let (m, (count, width)) = (self.stored.nrows(), out.shape());
        let threads = parallel::threads(m * count * width.div_ceil(PRODUCT_SPEEDUP));
        let parts = parallel::map(threads, 0..threads, |thread| {
            let (mut panel, mut sum) = (Mat::zeros(HEIGHT, count), Mat::zeros(count, width));
            for top in (thread * HEIGHT..m).step_by(threads * HEIGHT) {
                let height = HEIGHT.min(m - top);
                all.iter().enumerate().for_each(|(k, &j)| self.copy(top, j, &mut panel.col_as_slice_mut(k)[..height]));
                let (old, new) = panel.subrows(0, height).split_at_col(first);
                let (above, square) = sum.as_mut().split_at_row_mut(first);
                matrix::multiply_alone(above, Accum::Add, T::ONE, adjoint(old), plain(new));
                matrix::add_lower_gram(square, new);
            }
            sum
        });
        for (i, j) in (0..width).flat_map(|j| (0..count).map(move |i| (i, j))) {
            let is_above = (first..first + j).contains(&i);
            let entry = |part: &Mat<T>| if is_above { part[(first + j, i - first)].conjugate() } else { part[(i, j)] };
            out[(i, j)] = parts.iter().map(entry).sum();
        }
    }

    /// The lower triangle of `[A y]ᴴ[A y]`.
    pub fn gram(&self, y: &[T], stop: &Stop) -> Result<Mat<T>, Halt> {
        let add = |panel: MatRef<T>, (), sum: MatMut<T>| matrix::add_lower_gram(sum, panel);
        self.sum(y, self.stored.ncols() + 1, std::iter::repeat(()), add, stop)
    }

    /// The residuals `y − Ax` of the columns of `points`, and `Aᴴ` times them, with a last row to be ignored.
    pub fn residuals(&self, y: &[T], points: MatRef<T>, stop: &Stop) -> Result<(Mat<T>, Mat<T>), Halt> {
        let (n, count) = points.shape();
        let factors = Mat::from_fn(n + 1, count, |j, k| if j < n { -points[(j, k)] } else { T::ONE });
        let mut residuals = Mat::zeros(y.len(), count);
        let mut rest = Some(residuals.as_mut());
        let pieces = std::iter::from_fn(|| {
            let all = rest.take()?;
            let height = HEIGHT.min(all.nrows());
            let (piece, others) = all.split_at_row_mut(height);
            rest = Some(others);
            Some(piece)
        });
        let add = |panel: MatRef<T>, mut piece: MatMut<T>, sum: MatMut<T>| {
            matrix::multiply_alone(piece.as_mut(), Accum::Replace, T::ONE, plain(panel), plain(factors.as_ref()));
            matrix::multiply_alone(sum, Accum::Add, T::ONE, adjoint(panel), plain(piece.as_ref()));
        };
        let correlations = self.sum(y, count, pieces, add, stop)?;
        Ok((residuals, correlations))
    }
}

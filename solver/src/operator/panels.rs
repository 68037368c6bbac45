//! A tall dense matrix, some rows at a time, so that products with many vectors read it once.

use faer::{Accum, Mat, MatMut, MatRef};

use crate::linalg::matrix::{
    PRODUCT_SPEEDUP, adjoint, plain, {self},
};
use crate::linalg::{Scalar, parallel, vector};
use crate::stop::{Halt, Stop};

/// The rows of a panel: enough for a product to run at full speed.
const HEIGHT: usize = 512;

/// Entry `(i, j)` is `(stored[i, j] − means[j])·rows[i]·columns[j]`.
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
        let stored = self.stored.col(j).try_as_col_major().map_or(&[][..], |column| &column.as_slice()[first..]);
        out.iter_mut().zip(stored).for_each(|(out, &value)| *out = (value - mean).times(factor));
        self.rows.inspect(|rows| vector::scale_each(&rows[first..], out));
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

//! Least squares on a dense matrix, to the last digit and whatever the units of its columns.
//!
//! The columns are scaled by powers of two, `A = B·diag(sizes)`, and `RᴴR = BᴴB` on the independent ones. The solution
//! is refined by `RᴴR·δ = Bᴴ(y − Bz)` with compensated products: the corrected seminormal equations of Björck,
//! "Stability analysis of the method of seminormal equations for linear least squares problems" (1987).

use faer::Mat;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;

use super::cholesky::Cholesky;
use super::matrix::{self, view};
use super::qr::Qr;
use super::{Scalar, compensated, parallel, vector};
use crate::stop::{Halt, Stop};

/// `R` comes from the Gram matrix `G` if the trace of `G⁻¹` is below this. Each refinement then gains five digits.
const WELL_CONDITIONED: f64 = 1e-5 / f64::EPSILON;

/// Each refinement must at least halve the error, so no more than these can be of use.
const MOST_REFINEMENTS: u32 = f64::MANTISSA_DIGITS;

/// Products and solves go in pieces of about this many multiply-adds, between which they can be interrupted.
const PIECE_WORK: usize = 1 << 32;

pub struct Pseudoinverse<T> {
    /// `B`, by columns.
    scaled: Vec<T>,
    sizes: Vec<f64>,
    lengths: Vec<f64>,
    pivots: Vec<usize>,
    /// `R`.
    triangle: Mat<T>,
    /// If there are many solutions.
    shortest: Option<Shortest<T>>,
}

impl<T: Scalar> Pseudoinverse<T> {
    /// Of the matrix of `m` rows that `a` holds by columns.
    pub fn new(mut a: Vec<T>, m: usize, stop: &Stop) -> Result<Self, Halt> {
        let scaled = parallel::map(parallel::threads(a.len()), a.chunks_exact_mut(m), scale_to_unit);
        let (sizes, lengths): (Vec<f64>, Vec<f64>) = scaled.into_iter().unzip();
        let n = sizes.len();
        let (pivots, triangle, shortest) = match gram_triangle(&a, m, stop)? {
            Some(triangle) => (Vec::from_iter(0..n), triangle, None),
            None => {
                let qr = Qr::new(a.clone(), m, &vec![1.0; n], stop)?;
                let has_choice = (1..n).contains(&qr.pivots.len());
                let shortest = has_choice.then(|| Shortest::new(&qr, &sizes, stop)).transpose()?.flatten();
                (qr.pivots.clone(), qr.triangle(), shortest)
            }
        };
        Ok(Self { scaled: a, sizes, lengths, pivots, triangle, shortest })
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    pub fn column_lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// Whether [`Self::solve`] picks the shortest solution. It cannot where the rank is a matter of rounding.
    pub fn finds_shortest(&self) -> bool {
        self.shortest.is_some() || [0, self.sizes.len()].contains(&self.rank())
    }

    /// `Qᴴr = R⁻ᴴBᴴr`: the part of `r` that the columns can fit, in an orthonormal basis.
    pub fn coordinates(&self, r: &[T]) -> Vec<T> {
        self.coordinates_with(r, &[])
    }

    /// The same for `r + error`.
    fn coordinates_with(&self, r: &[T], error: &[T]) -> Vec<T> {
        let gradient = compensated::adjoint(&self.scaled, r, error);
        let mut coordinates: Vec<T> = self.pivots.iter().map(|&j| gradient[j]).collect();
        solve_adjoint(&self.triangle, &mut coordinates);
        coordinates
    }

    /// The shortest `x` that minimises `‖y − Ax‖`.
    pub fn solve(&self, y: &[T], stop: &Stop) -> Result<Vec<T>, Halt> {
        let (mut z, mut residual) = (vector::zeros::<T>(self.sizes.len()), (y.to_vec(), Vec::new()));
        let (mut last_error, mut last_change) = (f64::INFINITY, 0.0);
        for _ in 0..MOST_REFINEMENTS {
            stop.check()?;
            let coordinates = self.coordinates_with(&residual.0, &residual.1);
            let (error, correction) = (vector::norm(&coordinates), self.correction(coordinates));
            vector::add_scaled(1.0, &correction, &mut z);
            // At the rate just seen, the next correction would change no entry.
            let (change, sizes) = (vector::norm(&correction), z.iter().map(|z| z.modulus()));
            let smallest = sizes.filter(|&size| size > 0.0).fold(f64::MAX, f64::min);
            if change * change <= f64::EPSILON * smallest * last_change || error > 0.5 * last_error {
                break;
            }
            (last_error, last_change) = (error, change);
            residual = compensated::residual(&self.scaled, &z, y);
        }
        Ok(z.iter().zip(&self.sizes).map(|(z, &size)| z.over(size)).collect())
    }

    /// A `z` with `Bz = Q·coordinates`.
    fn correction(&self, mut coordinates: Vec<T>) -> Vec<T> {
        if let Some(shortest) = &self.shortest {
            return shortest.solve(&coordinates, &self.sizes);
        }
        solve_upper(&self.triangle, &mut coordinates);
        let mut z = vector::zeros(self.sizes.len());
        self.pivots.iter().zip(coordinates).for_each(|(&j, value)| z[j] = value);
        z
    }
}

/// Divides `column` by a power of two near its length. Returns that, and the length.
fn scale_to_unit<T: Scalar>(column: &mut [T]) -> (f64, f64) {
    // First by its largest entry, whose square may underflow.
    let peak = vector::power_of_two(vector::norm_max(vector::reals(column)));
    vector::scale(1.0 / peak, column);
    let length = vector::norm(column);
    vector::scale(1.0 / vector::power_of_two(length), column);
    (peak * vector::power_of_two(length), peak * length)
}

/// `AᴴA`, or with `of_rows` `AAᴴ`, in pieces.
fn gram<T: Scalar>(a: faer::MatRef<T>, of_rows: bool, stop: &Stop) -> Result<Mat<T>, Halt> {
    let (length, order) = if of_rows { (a.ncols(), a.nrows()) } else { a.shape() };
    let (mut sum, step) = (Mat::zeros(order, order), PIECE_WORK.div_ceil(order * order));
    for first in (0..length).step_by(step) {
        stop.check()?;
        let count = step.min(length - first);
        let piece = if of_rows { a.subcols(first, count) } else { a.subrows(first, count) };
        matrix::blend(1.0, &matrix::gram(piece, of_rows), 1.0, &mut sum);
    }
    Ok(sum)
}

/// `b ← L⁻¹b`, in pieces.
fn solve_lower<T: Scalar>(lower: faer::MatRef<T>, b: faer::MatMut<T>, stop: &Stop) -> Result<(), Halt> {
    let (mut rest, step) = (b, PIECE_WORK.div_ceil(lower.nrows().pow(2)));
    while rest.ncols() > 0 {
        stop.check()?;
        let (piece, count) = (lower.nrows().pow(2) / matrix::PRODUCT_SPEEDUP, step.min(rest.ncols()));
        let (first, others) = rest.split_at_col_mut(count);
        solve_lower_triangular_in_place(lower, first, parallel::faer(piece * count));
        rest = others;
    }
    Ok(())
}

/// `R` from the Gram matrix, at a fraction of the cost of QR, if that is safe.
fn gram_triangle<T: Scalar>(a: &[T], m: usize, stop: &Stop) -> Result<Option<Mat<T>>, Halt> {
    let n = a.len() / m;
    if n > m {
        return Ok(None);
    }
    let (gram, mut factor) = (gram(view(a, m), false, stop)?, Cholesky::new());
    if !factor.extend(&Vec::from_iter(0..n), |i, j| gram[(i, j)], stop)?.is_empty() {
        return Ok(None);
    }
    let (lower, mut inverse) = (factor.lower(), Mat::identity(n, n));
    solve_lower(lower.as_ref(), inverse.as_mut(), stop)?;
    let is_safe = matrix::inner(&inverse, &inverse) <= WELL_CONDITIONED;
    Ok(is_safe.then(|| Mat::from_fn(n, n, |i, j| lower[(j, i)].conjugate())))
}

/// `b ← R⁻¹b`.
fn solve_upper<T: Scalar>(r: &Mat<T>, b: &mut [T]) {
    for j in (0..b.len()).rev() {
        b[j] = b[j].over(r[(j, j)].re());
        vector::axpy(-b[j], r.col_as_slice(j), &mut b[..j]);
    }
}

/// `b ← R⁻ᴴb`.
fn solve_adjoint<T: Scalar>(r: &Mat<T>, b: &mut [T]) {
    for j in 0..b.len() {
        b[j] = (b[j] - vector::dot(&r.col_as_slice(j)[..j], b)).over(r[(j, j)].re());
    }
}

/// The shortest `x` with `R·diag(sizes)·x = c`, for a wide `R`.
///
/// `R` is factored again with the largest columns for pivots. The equations then read `Wx = b`, where `W` is the
/// identity on those and of modest size elsewhere, so `x = Wᴴ(WWᴴ)⁻¹b` is safe however the sizes differ.
struct Shortest<T> {
    pivots: Vec<usize>,
    /// The columns of `R` at the pivots, and the triangle of their QR factorisation.
    basic: Mat<T>,
    triangle: Mat<T>,
    w: Mat<T>,
    factor: Cholesky<T>,
}

impl<T: Scalar> Shortest<T> {
    /// `None` if the second factorisation finds a lower rank.
    fn new(first: &Qr<T>, sizes: &[f64], stop: &Stop) -> Result<Option<Self>, Halt> {
        let rank = first.pivots.len();
        let second = Qr::new(matrix::to_vec(&first.r), rank, sizes, stop)?;
        if second.pivots.len() < rank {
            return Ok(None);
        }
        let (triangle, Qr { pivots, r: mut w }) = (second.triangle(), second);
        solve_lower(triangle.reverse_rows_and_cols(), w.reverse_rows_mut(), stop)?;
        for (j, size) in sizes.iter().enumerate() {
            let column = w.col_as_slice_mut(j).iter_mut().zip(&pivots);
            column.for_each(|(entry, &pivot)| *entry = entry.times(size / sizes[pivot]));
        }
        for (k, &pivot) in pivots.iter().enumerate() {
            w.col_as_slice_mut(pivot).fill(T::ZERO);
            w[(k, pivot)] = T::ONE;
        }
        let (gram, mut factor) = (gram(w.as_ref(), true, stop)?, Cholesky::new());
        let is_regular = factor.extend(&Vec::from_iter(0..rank), |i, j| gram[(i, j)], stop)?.is_empty();
        let basic = Mat::from_fn(rank, rank, |i, k| first.r[(i, pivots[k])]);
        Ok(is_regular.then_some(Self { pivots, basic, triangle, w, factor }))
    }

    /// `diag(sizes)·x`.
    fn solve(&self, c: &[T], sizes: &[f64]) -> Vec<T> {
        let mut b: Vec<T> = (0..c.len()).map(|k| vector::dot(self.basic.col_as_slice(k), c)).collect();
        solve_adjoint(&self.triangle, &mut b);
        solve_upper(&self.triangle, &mut b);
        b.iter_mut().zip(&self.pivots).for_each(|(b, &j)| *b = b.over(sizes[j]));
        self.factor.solve(&mut b);
        sizes.iter().enumerate().map(|(j, &size)| vector::dot(self.w.col_as_slice(j), &b).times(size)).collect()
    }
}

//! Singular value and Hermitian eigenvalue decompositions of dense matrices.
//!
//! They come from faer. nalgebra's SVD is not used: it is slower, and wrong on some matrices of ones.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Mat, MatRef};

use super::cholesky::Cholesky;
use super::matrix::{self, LONG, adjoint, plain};
use super::{Scalar, parallel, vector};
use crate::stop::{Halt, Stop, interruptible};

/// A singular value below this share of the largest is rounding.
const NEGLIGIBLE: f64 = 1e-13;
/// Two columns whose cosine is below this are orthogonal to rounding.
const ORTHOGONAL: f64 = 1e-15;

/// An error of `ε` times the largest eigenvalue leaves half the digits of one that is this share of it.
const WELL_RESOLVED: f64 = 1e-8;

/// `decompose(a)`, which a halt does not wait for if it is long.
pub fn interruptibly<T: Scalar, R: Send + 'static>(
    a: MatRef<T>,
    stop: &Stop,
    decompose: impl FnOnce(MatRef<T>) -> R + Send + 'static,
) -> Result<R, Halt> {
    let (m, n) = a.shape();
    if (m * n).saturating_mul(m.min(n)) <= LONG || !stop.can_halt() {
        return Ok(decompose(a));
    }
    let copy = a.to_owned();
    stop.wait_for(move || decompose(copy.as_ref()))
}

/// `U·diag(s)·Vᴴ`, with `s` falling.
#[derive(Clone)]
pub struct Svd<T> {
    pub u: Mat<T>,
    pub s: Vec<f64>,
    pub v: Mat<T>,
}

impl<T: Scalar> Svd<T> {
    /// The thin decomposition. A matrix that is not finite gets singular values that are not either.
    pub fn of(a: MatRef<T>) -> Self {
        interruptible(|stop| interruptibly(a, stop, Self::by_bidiagonalisation))
    }

    fn by_bidiagonalisation(a: MatRef<T>) -> Self {
        let (m, n) = a.shape();
        let (rank, thin) = (m.min(n), ComputeSvdVectors::Thin);
        let (mut u, mut s, mut v) = (Mat::zeros(m, rank), Diag::<T>::zeros(rank), Mat::zeros(n, rank));
        if rank == 0 || !a.is_all_finite() {
            return Self { u, s: vec![f64::NAN; rank], v };
        }
        let par = parallel::faer(m * n * rank / 100);
        let mut memory = MemBuffer::new(svd_scratch::<T>(m, n, thin, thin, par, Default::default()));
        let (vectors, stack) = ((Some(u.as_mut()), Some(v.as_mut())), MemStack::new(&mut memory));
        match svd(a, s.as_mut(), vectors.0, vectors.1, par, stack, Default::default()) {
            Ok(()) if u.is_all_finite() && v.is_all_finite() => {
                Self { u, s: (0..rank).map(|k| s[k].re()).collect(), v }
            }
            _ => Self::by_rotations(a),
        }
    }

    /// The matrix of zeros, with no singular values.
    pub fn zero(m: usize, n: usize) -> Self {
        Self { u: Mat::zeros(m, 0), s: Vec::new(), v: Mat::zeros(n, 0) }
    }

    pub fn adjoint(self) -> Self {
        Self { u: self.v, s: self.s, v: self.u }
    }

    /// With the new values `s`, of which the zeros at the end are dropped with their vectors.
    pub fn with_values(mut self, mut s: Vec<f64>) -> Self {
        s.truncate(s.iter().take_while(|&&value| value != 0.0).count());
        self.u.truncate(self.u.nrows(), s.len());
        self.v.truncate(self.v.nrows(), s.len());
        Self { s, ..self }
    }

    /// Without the singular values that are only rounding.
    pub fn trimmed(self) -> Self {
        let s = self.s.iter().map(|&value| if value <= NEGLIGIBLE * self.s[0] { 0.0 } else { value }).collect();
        self.with_values(s)
    }

    /// `U·diag(s)·factor`.
    pub fn left(&self, factor: f64) -> Mat<T> {
        matrix::scale_columns(&self.u, self.s.iter().map(|s| factor * s))
    }

    /// Writes the matrix itself, by columns.
    pub fn expand(&self, out: &mut [T]) {
        let out = matrix::view_mut(out, self.u.nrows());
        matrix::multiply(out, faer::Accum::Replace, T::ONE, plain(self.left(1.0).as_ref()), adjoint(self.v.as_ref()));
    }

    /// As [`Self::of`], but far faster for a tall matrix whose columns are nearly orthogonal, whatever their lengths.
    pub fn of_tall(a: MatRef<T>) -> Self {
        let Some((inverse, r)) = orthonormaliser(a) else { return Self::of(a) };
        let small = Self::of(r.as_ref());
        Self {
            u: matrix::product(
                plain(a),
                plain(matrix::product(plain(inverse.as_ref()), plain(small.u.as_ref())).as_ref()),
            ),
            ..small
        }
    }

    /// The decomposition of `left·rightᴴ`.
    pub fn of_product(left: MatRef<T>, right: MatRef<T>) -> Self {
        let outer = Self::of_tall(right);
        let core = matrix::scale_columns(&outer.v, outer.s.iter().copied());
        let inner = Self::of_tall(matrix::product(plain(left), plain(core.as_ref())).as_ref());
        Self { v: matrix::product(plain(outer.u.as_ref()), plain(inner.v.as_ref())), ..inner }.trimmed()
    }

    /// One-sided Jacobi: slow, but it always converges. The vectors of a zero singular value are left zero.
    pub(super) fn by_rotations(a: MatRef<T>) -> Self {
        let (m, n) = a.shape();
        if m < n {
            return Self::by_rotations(Mat::from_fn(n, m, |i, j| a[(j, i)].conjugate()).as_ref()).adjoint();
        }
        // Each column of A, with that of V below it.
        let stacked = |j| (0..m).map(move |i| a[(i, j)]).chain((0..n).map(move |i| T::from(f64::from(i == j))));
        let mut columns: Vec<Vec<T>> = (0..n).map(|j| stacked(j).collect()).collect();
        for _ in 0..60 {
            let mut rotated = false;
            for (i, j) in (1..n).flat_map(|j| (0..j).map(move |i| (i, j))) {
                let (p, q) = columns.split_at_mut(j);
                let (p, q) = (&mut p[i], &mut q[0]);
                let (pp, qq, pq) =
                    (vector::norm_squared(&p[..m]), vector::norm_squared(&q[..m]), vector::dot(&p[..m], q));
                if pq.modulus() > ORTHOGONAL * (pp * qq).sqrt() {
                    let (sin, cos) = (0.5 * (2.0 * pq.modulus() / (qq - pp)).atan()).sin_cos();
                    let sin = pq.phase().times(sin);
                    for (p, q) in p.iter_mut().zip(q) {
                        (*p, *q) = (p.times(cos) - sin.conjugate() * *q, sin * *p + q.times(cos));
                    }
                    rotated = true;
                }
            }
            if !rotated {
                break;
            }
        }
        let mut pairs: Vec<(f64, Vec<T>)> =
            columns.into_iter().map(|mut c| (vector::normalise(&mut c[..m]), c)).collect();
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let part = |first: usize, rows| Mat::from_fn(rows, n, |i, j| pairs[j].1[first + i]);
        Self { u: part(0, m), s: pairs.iter().map(|pair| pair.0).collect(), v: part(m, n) }
    }
}

/// `R⁻¹` and `R` of `A = QR`, from the Cholesky factor of `AᴴA`. `None` where that would lose orthogonality: where
/// the other columns leave less than a hundredth of some column's length.
fn orthonormaliser<T: Scalar>(a: MatRef<T>) -> Option<(Mat<T>, Mat<T>)> {
    let order = Some(a.ncols()).filter(|order| (1..=a.nrows()).contains(order))?;
    let gram = matrix::gram(a, false);
    let (mut r, mut inverse) = (Mat::<T>::zeros(order, order), Mat::<T>::zeros(order, order));
    for j in 0..order {
        let mut column = vector::zeros(j + 1);
        for i in 0..j {
            column[i] = (gram[(i, j)] - vector::dot(&r.col_as_slice(i)[..i], &column)).over(r[(i, i)].re());
        }
        let pivot = (gram[(j, j)].re() - vector::norm_squared(&column)).sqrt();
        let mut undone = vector::zeros(j + 1);
        (0..j).for_each(|i| vector::axpy(-column[i], &inverse.col_as_slice(i)[..=i], &mut undone));
        (column[j], undone[j]) = (T::from(pivot), T::ONE);
        vector::scale(1.0 / pivot, &mut undone);
        let growth: f64 = undone.iter().enumerate().map(|(i, value)| value.square() * gram[(i, i)].re()).sum();
        if growth.is_nan() || growth > 1e4 {
            return None;
        }
        r.col_as_slice_mut(j)[..=j].copy_from_slice(&column);
        inverse.col_as_slice_mut(j)[..=j].copy_from_slice(&undone);
    }
    Some((inverse, r))
}

/// Orthonormal columns that span those of `a`, and as many if `a` is tall.
pub fn orthonormalise<T: Scalar>(a: MatRef<T>) -> Mat<T> {
    match orthonormaliser(a) {
        Some((inverse, _)) => matrix::product(plain(a), plain(inverse.as_ref())),
        None => Svd::of(a).u,
    }
}

/// The eigenvalues of a Hermitian matrix, given by its lower triangle, falling, and if asked its eigenvectors.
pub fn eigen<T: Scalar>(a: &Mat<T>, with_vectors: bool) -> (Vec<f64>, Mat<T>) {
    interruptible(|stop| interruptibly(a.as_ref(), stop, move |a| by_tridiagonalisation(a, with_vectors)))
}

fn by_tridiagonalisation<T: Scalar>(a: MatRef<T>, with_vectors: bool) -> (Vec<f64>, Mat<T>) {
    let (order, wanted) = (a.nrows(), if with_vectors { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No });
    let (mut values, mut vectors) = (Diag::<T>::zeros(order), Mat::zeros(order, if with_vectors { order } else { 0 }));
    let par = parallel::faer(order.pow(3) / 200);
    let mut memory = MemBuffer::new(self_adjoint_evd_scratch::<T>(order, wanted, par, Default::default()));
    let (out, stack) = (with_vectors.then_some(vectors.as_mut()), MemStack::new(&mut memory));
    if order > 0
        && a.is_all_finite()
        && self_adjoint_evd(a, values.as_mut(), out, par, stack, Default::default()).is_ok()
    {
        return ((0..order).rev().map(|k| values[k].re()).collect(), vectors.reverse_cols().to_owned());
    }
    // Shifted to be positive, the matrix has its eigenvectors for singular vectors.
    let shift = 2.0 * matrix::inner(&a.to_owned(), &a.to_owned()).sqrt() + f64::MIN_POSITIVE;
    let svd = Svd::of(
        Mat::from_fn(
            order,
            order,
            |i, j| if i >= j { a[(i, j)] } else { a[(j, i)].conjugate() } + T::from(if i == j { shift } else { 0.0 }),
        )
        .as_ref(),
    );
    (svd.s.iter().map(|s| s - shift).collect(), svd.v)
}

/// The eigenvalues and eigenvectors of `A + rounding·diag(A)`, for a positive semidefinite `A`. Each value is positive,
/// and accurate against its own size however the rows and columns are scaled. `None` if `A` is 0 or indefinite.
///
/// Demmel and Veselić, "Jacobi's method is more accurate than QR" (1992).
pub fn graded_eigen<T: Scalar>(a: &Mat<T>, rounding: f64) -> Option<(Vec<f64>, Mat<T>)> {
    let (order, diagonal) = (a.nrows(), |i: usize| a[(i, i)].re());
    let least = (0..order).map(diagonal).filter(|&d| d > 0.0).reduce(f64::min)?;
    let raise = |i: usize, j: usize| T::from(if i == j { rounding * diagonal(i).max(least) } else { 0.0 });
    let raised = Mat::from_fn(order, order, |i, j| a[(i, j)] + raise(i, j));
    let (values, vectors) = eigen(&raised, true);
    if values[order - 1] > WELL_RESOLVED * values[0] {
        return Some((values, vectors));
    }
    let (mut falling, mut factor) = (Vec::from_iter(0..order), Cholesky::new());
    falling.sort_by(|&i, &j| diagonal(j).total_cmp(&diagonal(i)));
    if !falling.iter().all(|&k| factor.push(k, |i, j| raised[(i, j)])) {
        return None;
    }
    let (Svd { u, s, .. }, mut vectors) = (Svd::by_rotations(factor.lower().as_ref()), vectors);
    falling.iter().enumerate().for_each(|(at, &i)| (0..order).for_each(|j| vectors[(i, j)] = u[(at, j)]));
    Some((s.iter().map(|s| s * s).collect(), vectors))
}

//! A bound on the spectral norm from above, as a certificate needs.
//!
//! A matrix with a short side gets the eigenvalues of its Gram matrix. For any other, `M = AᴴA` is split along
//! orthonormal vectors `V` that are thought to hold its top: near an optimum, as many singular values tie there as
//! the rank, which no Krylov method could resolve. With `h = λmax(VᴴMV)`, `e` the norm of the off-diagonal block and
//! `κ` a bound on the rest, `λmax(M) ≤ λmax([h, e; e, κ])`.
//!
//! `κ` comes from Lanczos's polynomials (van Dorsselaer, Hochstenbach and van der Vorst, "Computing probabilistic
//! bounds for extreme eigenvalues of symmetric matrices with the Lanczos method", 2000). A start with the component
//! `γ` along the top eigenvector has `|γ·p_k(λmax)| ≤ 1`, and a random start has `|γ| < δ` with a chance below `2δ√n`.

use faer::{Mat, MatRef};

use super::matrix::{self, Block, adjoint, plain};
use super::svd::eigen;
use super::{Scalar, krylov, vector};
use crate::stop::{Halt, Stop};

/// The chance, over the random start, that the bound is too low.
const RISK: f64 = 1e-10;
/// The longest short side whose Gram matrix is cheap: one product if the entries are stored, else one for each column.
const SHORT_STORED: usize = 256;
const SHORT_IMPLICIT: usize = 48;
/// What is added for rounding, as a share of a bound from the Gram matrix and of one from Lanczos.
const GRAM_MARGIN: f64 = 1e-14;
const LANCZOS_MARGIN: f64 = 1e-13;
/// Lanczos's bounds cost a bisection, so they are taken each time the steps have grown by one part in this many.
const CHECK_PARTS: usize = 16;
/// Where `top` has missed the top, the bound need only be within this share of the miss.
const MISS_SHARE: f64 = 0.3;

/// Whether [`upper_bound`] is exact for `a`, and costs no more than a step of a method that keeps `rank` vectors.
pub fn is_exact<T>(a: &dyn Block<T>, rank: usize) -> bool {
    let (m, n) = a.size();
    m.min(n) <= if a.dense().is_some() { SHORT_STORED.max(3 * rank) } else { SHORT_IMPLICIT }
}

fn largest_eigenvalue<T: Scalar>(gram: &Mat<T>) -> f64 {
    eigen(gram, false).0.first().map_or(0.0, |&value| if value < 0.0 { 0.0 } else { value })
}

/// A rough value from below, by the power method.
pub fn estimate<T: Scalar>(a: &dyn Block<T>, steps: usize) -> f64 {
    let n = a.size().1;
    let multiply =
        |x: &mut [T]| x.copy_from_slice(a.adjoint_times(a.times(matrix::view(x, n)).as_ref()).col_as_slice(0));
    krylov::power_method(n, multiply).take(steps).last().map_or(0.0, f64::sqrt)
}

/// `‖A‖₂`, for a matrix of few columns.
pub fn of_thin<T: Scalar>(a: &Mat<T>) -> f64 {
    largest_eigenvalue(&matrix::gram(a.as_ref(), false)).sqrt()
}

/// `‖AV‖₂`, a bound from below.
pub fn lower_bound<T: Scalar>(a: &dyn Block<T>, top: MatRef<T>) -> f64 {
    of_thin(&a.times(top))
}

/// `‖A‖₂` from above. It aims at the relative `accuracy`, and settles for less where `top` has missed the top by
/// more, or after `most_steps`.
pub fn upper_bound<T: Scalar>(
    a: &dyn Block<T>,
    top: MatRef<T>,
    accuracy: f64,
    most_steps: usize,
    stop: &Stop,
) -> Result<f64, Halt> {
    let (m, n) = a.size();
    if is_exact(a, top.ncols()) {
        let of = |a: MatRef<T>| largest_eigenvalue(&matrix::gram(a, a.nrows() < a.ncols()));
        let largest = match a.dense() {
            Some(a) => of(a),
            None => {
                let identity = Mat::identity(m.min(n), m.min(n));
                of(if m < n { a.adjoint_times(identity.as_ref()) } else { a.times(identity.as_ref()) }.as_ref())
            }
        };
        return Ok(largest.sqrt() * (1.0 + GRAM_MARGIN));
    }
    let deflate = |x: &mut Mat<T>| {
        let along = matrix::product(adjoint(top), plain(x.as_ref()));
        matrix::subtract_product(x.as_mut(), plain(top), plain(along.as_ref()));
    };
    let image = a.times(top);
    let mut coupling = a.adjoint_times(image.as_ref());
    deflate(&mut coupling);
    let h = largest_eigenvalue(&matrix::gram(image.as_ref(), false));
    let e_squared = largest_eigenvalue(&matrix::gram(coupling.as_ref(), false));
    let joined = |kappa: f64| 0.5 * (h + kappa) + (0.25 * (h - kappa).powi(2) + e_squared).sqrt();

    let mut lanczos = Lanczos { terms: Vec::new(), growth: (2.0 * (n as f64).sqrt() / RISK).ln() };
    let (mut current, mut previous) = (matrix::view(&vector::random::<T>(n, 0x5eed), n).to_owned(), Mat::zeros(n, 1));
    deflate(&mut current);
    vector::normalise(current.col_as_slice_mut(0));
    loop {
        stop.check()?;
        let mut next = a.adjoint_times(a.times(current.as_ref()).as_ref());
        let alpha = matrix::inner(&current, &next);
        matrix::blend(-alpha, &current, 1.0, &mut next);
        matrix::blend(-lanczos.terms.last().map_or(0.0, |term| term.1), &previous, 1.0, &mut next);
        deflate(&mut next);
        let beta = vector::normalise(next.col_as_slice_mut(0));
        lanczos.terms.push((alpha, beta));
        previous = std::mem::replace(&mut current, next);

        let steps = lanczos.terms.len();
        let is_last = steps >= most_steps || beta.is_nan() || beta <= krylov::ROUNDING * h.max(alpha);
        if is_last || steps.is_multiple_of(1 + steps / CHECK_PARTS) {
            let [reached, upper] = lanczos.bounds().map(joined);
            if is_last
                || upper - reached
                    <= (2.0 * accuracy * reached).max(if h > 0.0 { MISS_SHARE * (reached - h) } else { 0.0 })
            {
                return Ok(upper.sqrt() * (1.0 + LANCZOS_MARGIN));
            }
        }
    }
}

/// The tridiagonal matrix of a Lanczos process.
struct Lanczos {
    /// `α_j` and `β_j`.
    terms: Vec<(f64, f64)>,
    /// `ln(1/δ)`.
    growth: f64,
}

impl Lanczos {
    /// `ln p_k(t)`, or `None` if `t` is not above every Ritz value.
    fn log_polynomial(&self, t: f64) -> Option<f64> {
        let (mut coupled, mut sum) = (0.0, 0.0);
        for &(alpha, beta) in &self.terms {
            let pivot = Some(t - alpha - coupled).filter(|&pivot| pivot > 0.0)?;
            (coupled, sum) = (beta * beta / pivot, sum + (pivot / beta).ln());
        }
        Some(sum)
    }

    /// The largest Ritz value, and the `t` at which `p_k(t) = 1/δ`.
    fn bounds(&self) -> [f64; 2] {
        let size = self.terms.iter().map(|(alpha, beta)| alpha.abs() + 2.0 * beta).sum::<f64>() + f64::MIN_POSITIVE;
        [f64::NEG_INFINITY, self.growth].map(|level| {
            let is_above = |t: f64| self.log_polynomial(t).is_some_and(|value| value >= level);
            let (mut low, mut high) = (0.0, size);
            while high.is_finite() && !is_above(high) {
                (low, high) = (high, 4.0 * high);
            }
            for _ in 0..f64::MANTISSA_DIGITS + 3 {
                let middle = 0.5 * (low + high);
                *(if is_above(middle) { &mut high } else { &mut low }) = middle;
            }
            high
        })
    }
}

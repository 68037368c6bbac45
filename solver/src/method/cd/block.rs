//! The update of one group: `min −Re⟨g, z − x⟩ + ½(z − x)ᴴM(z − x) + t‖z‖ + l2/2·‖z‖²`, for an `M` no less than the
//! group's block of the Hessian.
//!
//! The exact update follows Qin, Scheinberg and Goldfarb, "Efficient block-coordinate descent algorithms for the group
//! lasso" (2013).

use faer::Mat;

use crate::linalg::svd::graded_eigen;
use crate::linalg::{Scalar, vector};

/// The decomposition of a larger group would cost more than the sweeps that it saves.
const LARGEST_EXACT: usize = 256;

/// Newton's method on the secular equation ends in a few steps. This bounds it where the numbers are not finite.
const MOST_SECULAR_STEPS: usize = 100;

pub enum Block<T> {
    /// `M` is this multiple of the identity, and the update a proximal step.
    Majorised(f64),
    /// `M` is the block itself, but for its rounding.
    Exact(Spectrum<T>),
}

impl<T: Scalar> Block<T> {
    /// `column(j)` is a column of the block, whose entries are known to a share `rounding` of the diagonal.
    pub fn new(size: usize, mut column: impl FnMut(usize) -> Vec<T>, rounding: f64, nonnegative: bool) -> Self {
        let is_exact = !nonnegative && size <= LARGEST_EXACT;
        let (mut entries, mut squares, mut widest) = (Vec::new(), 0.0, 0.0f64);
        for column in (0..size).map(&mut column) {
            (squares, widest) = (squares + vector::norm_squared(&column), widest.max(vector::norm_l1(&column)));
            entries.extend(column.into_iter().filter(|_| is_exact));
        }
        match is_exact.then(|| graded_eigen(&Mat::from_fn(size, size, |i, j| entries[j * size + i]), rounding)) {
            Some(Some((values, vectors))) => Self::Exact(Spectrum { values, vectors }),
            // Both the Frobenius norm and the largest absolute row sum bound the eigenvalues.
            _ => Self::Majorised(widest.min(squares.sqrt())),
        }
    }
}

/// `M = V·diag(values)·Vᴴ`, with positive values.
pub struct Spectrum<T> {
    values: Vec<f64>,
    vectors: Mat<T>,
}

impl<T: Scalar> Spectrum<T> {
    /// Replaces `x` with the minimiser `z`. It is 0 if `‖Mx + g‖ ≤ t`, and else `(M + l2 + t/‖z‖)⁻¹(Mx + g)`.
    pub fn minimise(&self, x: &mut [T], g: &[T], threshold: f64, l2: f64) {
        let vectors = || (0..g.len()).map(|i| self.vectors.col_as_slice(i));
        let rotated: Vec<(T, T)> = vectors().map(|v| (vector::dot(v, x), vector::dot(v, g))).collect();
        let squares: Vec<f64> =
            rotated.iter().zip(&self.values).map(|(&(x, g), &d)| (x.times(d) + g).square()).collect();
        let length = if threshold > 0.0 { self.length(&squares, threshold, l2) } else { f64::INFINITY };
        if length == 0.0 {
            return x.fill(T::ZERO);
        }
        // As a correction to x, so that the errors of the decomposition do not move the fixed point.
        let shift = l2 + threshold / length;
        for ((v, (along, g)), d) in vectors().zip(rotated).zip(&self.values) {
            vector::axpy((g - along.times(shift)).over(d + shift), v, x);
        }
    }

    /// `ρ = ‖z‖`, from the secular equation `(Σ squares_i/((d_i + l2)ρ + t)²)^(−½) = 1`. Its left side is concave and
    /// rises, so Newton's method climbs from 0 to the root.
    fn length(&self, squares: &[f64], threshold: f64, l2: f64) -> f64 {
        let mut length = 0.0;
        for _ in 0..MOST_SECULAR_STEPS {
            let (mut sum, mut slope) = (0.0, 0.0);
            for (square, d) in squares.iter().zip(&self.values) {
                let inverse = 1.0 / ((d + l2) * length + threshold);
                let term = square * inverse * inverse;
                (sum, slope) = (sum + term, slope + term * (d + l2) * inverse);
            }
            let step = sum * (sum.sqrt() - 1.0) / slope;
            if sum <= 1.0 || step <= f64::EPSILON * length {
                break;
            }
            length += step;
        }
        length
    }
}

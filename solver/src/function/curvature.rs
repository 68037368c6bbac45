//! The second derivatives of a loss, in the forms that Newton's method can apply in one pass.

use std::sync::Arc;

use crate::linalg::{Scalar, vector};

/// A real loss with two derivatives.
pub trait SecondOrder<T>: Send + Sync {
    /// Writes the gradient at `r`, and returns the value: infinite where it overflows.
    fn evaluate(&self, r: &[T], gradient: &mut [T]) -> f64;

    /// The Hessian at `r`. Where the loss is nearly straight, it is raised to `damping` times a secant's curvature.
    ///
    /// Past a bend, it is raised by as much as the gradient differs from the estimate `dual` of its limit: Chan, Golub
    /// and Mulet, "A nonlinear primal-dual method for total variation-based image restoration" (1999).
    fn curvature(&self, r: &[T], dual: Option<&[T]>, damping: f64) -> Curvature;
}

/// What stands for the curvature at `r` of a loss that bends near 0 and has gone on straight with this `slope`.
pub fn straight_curvature(r: f64, slope: f64, dual: Option<f64>, damping: f64) -> f64 {
    slope / r * dual.map_or(0.0, |dual| 1.0 - dual / slope).clamp(damping, 2.0)
}

/// A Hessian `H = RᵀR`, held by its square root `R`.
pub enum Curvature {
    /// `R = diag(roots)`.
    Diagonal { roots: Vec<f64> },
    /// For each row, `s·(diag(p) − ppᵀ)` over its classes, so `R = diag(√(sp))·(I − 1pᵀ)`. Classes follow one another.
    /// `rests` is `1 − p`, to its last digits.
    Classes { rows: usize, shares: Vec<f64>, rests: Vec<f64>, roots: Vec<f64> },
    /// A sum of variances over nested sets, by Helmert's contrasts: the `l`-th row of `order` joins with
    /// `shares[l]` of the weight so far, and `R` gives its distance from the mean before it, times `roots[l]`.
    RiskSets { order: Arc<[usize]>, shares: Vec<f64>, roots: Vec<f64> },
}

/// `1 − p`, as the sum of the other classes' shares.
fn complements(shares: &[f64], rows: usize) -> Vec<f64> {
    let (mut rests, mut before, mut after) = (vec![0.0; shares.len()], vec![0.0; rows], vec![0.0; rows]);
    let classes = shares.len() / rows;
    for (up, down) in (0..classes).zip((0..classes).rev()) {
        for (class, sum) in [(up, &mut before), (down, &mut after)] {
            vector::add_scaled(1.0, sum, &mut rests[class * rows..][..rows]);
            vector::add_scaled(1.0, &shares[class * rows..][..rows], sum);
        }
    }
    rests
}

impl Curvature {
    pub fn classes(weights: &[f64], shares: Vec<f64>) -> Self {
        let roots = shares.iter().zip(weights.iter().cycle()).map(|(p, s)| (s * p).sqrt()).collect();
        Self::Classes { rows: weights.len(), rests: complements(&shares, weights.len()), shares, roots }
    }

    pub fn diagonal(entries: impl Iterator<Item = f64>) -> Self {
        Self::Diagonal { roots: entries.map(f64::sqrt).collect() }
    }

    /// The entries, if it is diagonal.
    pub fn entries(&self) -> Option<Vec<f64>> {
        let Self::Diagonal { roots } = self else { return None };
        Some(roots.iter().map(|root| root * root).collect())
    }

    /// `z ← Rz`.
    pub fn root<T: Scalar>(&self, z: &mut [T]) {
        let z = vector::reals_mut(z);
        match self {
            Self::Diagonal { roots } => vector::scale_each(roots, z),
            Self::Classes { rows, shares, roots, .. } => {
                let mut means = vec![0.0; *rows];
                for (z, shares) in z.chunks_exact(*rows).zip(shares.chunks_exact(*rows)) {
                    means.iter_mut().zip(z).zip(shares).for_each(|((mean, z), share)| *mean += share * z);
                }
                z.chunks_exact_mut(*rows).for_each(|z| vector::add_scaled(-1.0, &means, z));
                vector::scale_each(roots, z);
            }
            Self::RiskSets { order, shares, roots } => {
                let mut mean = 0.0;
                for ((&i, share), root) in order.iter().zip(shares).zip(roots) {
                    let value = z[i];
                    z[i] = root * (value - mean);
                    mean = (1.0 - share) * mean + share * value;
                }
            }
        }
    }

    /// `z ← Rᵀz`.
    pub fn root_transposed<T: Scalar>(&self, z: &mut [T]) {
        let z = vector::reals_mut(z);
        match self {
            Self::Diagonal { roots } => vector::scale_each(roots, z),
            Self::Classes { rows, shares, roots, .. } => {
                vector::scale_each(roots, z);
                let mut sums = vec![0.0; *rows];
                z.chunks_exact(*rows).for_each(|z| vector::add_scaled(1.0, z, &mut sums));
                for (z, shares) in z.chunks_exact_mut(*rows).zip(shares.chunks_exact(*rows)) {
                    z.iter_mut().zip(&sums).zip(shares).for_each(|((z, sum), share)| *z -= share * sum);
                }
            }
            Self::RiskSets { order, shares, roots } => {
                let mut later = 0.0;
                for ((&i, share), root) in order.iter().zip(shares).zip(roots).rev() {
                    let own = root * z[i];
                    z[i] = own - share * later;
                    later = (1.0 - share) * later + own;
                }
            }
        }
    }

    /// `z ← Hz`.
    pub fn times<T: Scalar>(&self, z: &mut [T]) {
        self.root(z);
        self.root_transposed(z);
    }
}

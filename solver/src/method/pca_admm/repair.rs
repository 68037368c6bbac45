//! Finishing the dual point of robust PCA once `L = UΣVᴴ` and the support of `S` have been found.
//!
//! An optimal `Λ` has `ΛV = U` and `ΛᴴU = V`, and is at its bound `λ` on the support. The iteration gets there no faster
//! than it finds the smallest errors, which are worth nothing to the gap. So the entries inside the bound, which are
//! free, are moved to meet the two equations. The block `UᴴΛV − I` alone raises `‖Λ‖₂` in the first order, and its few
//! dimensions are soon corrected; the rest counts in the second order, and gets one round.

use faer::{Accum, Mat};

use super::Decomposition;
use crate::linalg::matrix::{
    adjoint, plain, view, {self},
};
use crate::linalg::simd::vectorised;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, Scratch, parallel};

const ROUNDS: usize = 3;
/// About the most by which the rounds shrink `‖Λ‖₂ − 1`.
pub const GAIN: f64 = 1000.0;

/// `dual` stays within the bound, and 0 where `Y` is missing. `free` is the share of its entries that are inside.
pub fn repair<T: Scalar>(problem: &Decomposition<T>, Svd { u, v, .. }: &Svd<T>, free: f64, dual: &mut [T]) {
    for round in 0..ROUNDS {
        let mut left = u - matrix::product(plain(view(dual, problem.rows)), plain(v.as_ref()));
        // U·block·Vᴴ is the error's part within both subspaces.
        let block = matrix::product(adjoint(u.as_ref()), plain(left.as_ref()));
        if round == 0 {
            let right = v - matrix::product(adjoint(view(dual, problem.rows)), plain(u.as_ref()));
            matrix::subtract_product(left.as_mut(), plain(u.as_ref()), plain(block.as_ref()));
            let factors = [(u, &left), (&right, v)].map(|(a, b)| matrix::beside(a.as_ref(), b.as_ref()));
            add_where_free(problem, 1.0 / free, &factors[0], &factors[1], dual);
        } else {
            add_where_free(problem, 1.0 / free, &matrix::product(plain(u.as_ref()), plain(block.as_ref())), v, dual);
        }
    }
}

/// Adds `weight·left·rightᴴ` to the free entries, up to the bound.
fn add_where_free<T: Scalar>(problem: &Decomposition<T>, weight: f64, left: &Mat<T>, right: &Mat<T>, dual: &mut [T]) {
    let (rows, lambda, length, scratch) = (problem.rows, problem.lambda, problem.tile_length(), Scratch::default());
    let inside = (lambda * (1.0 - 1e-9)).powi(2);
    parallel::for_each(parallel::threads(4 * dual.len()), dual.chunks_mut(length).enumerate(), |(tile, dual)| {
        let range = tile * length..tile * length + dual.len();
        scratch.with(dual.len(), |change| {
            let right = adjoint(right.subrows(range.start / rows, dual.len() / rows));
            matrix::multiply(matrix::view_mut(change, rows), Accum::Replace, T::ONE, plain(left.as_ref()), right);
            let is_missing = problem.is_missing.get(range).unwrap_or_default();
            change.iter_mut().zip(is_missing).filter(|(_, is_missing)| **is_missing).for_each(|(c, _)| *c = T::ZERO);
            vectorised!(|_| for (entry, change) in dual.iter_mut().zip(&*change) {
                let moved = *entry + change.times(if entry.square() < inside { weight } else { 0.0 });
                *entry = moved - moved.shrink(lambda);
            });
        });
    });
}

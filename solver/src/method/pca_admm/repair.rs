//! Finishing the dual point of robust PCA once `L = UΣVᴴ` and the support of `S` have been found.
//!
//! An optimal `Λ` has `ΛV = U` and `ΛᴴU = V`, and is at its bound `λ` on the support. The iteration gets there no faster
//! than it finds the smallest errors, which are worth nothing to the gap. So the entries inside the bound, which are
//! free, are moved to meet the two equations. The block `UᴴΛV − I` alone raises `‖Λ‖₂` in the first order, and its few
//! dimensions are soon corrected; the rest counts in the second order, and gets one round.

use faer::Mat;

use super::{Decomposition, Tile};
use crate::linalg::Scalar;
use crate::linalg::matrix::{self, adjoint, plain, view};
use crate::linalg::simd::vectorised;
use crate::linalg::svd::Svd;

const ROUNDS: usize = 3;
/// Only the free entries move, so a correction is divided by their share, but by no less than this.
const LEAST_FREE: f64 = 0.5;
/// An entry within this share of the bound is at it, but for rounding.
const AT_BOUND: f64 = 1e-9;
/// About the most by which the rounds shrink `‖Λ‖₂ − 1`.
pub const GAIN: f64 = 1000.0;

/// `dual` stays within the bound, and 0 where `Y` is missing. `free` is the share of its entries that are inside, and
/// `image` is `ΛV`.
pub fn repair<T: Scalar>(
    problem: &Decomposition<T>,
    Svd { u, v, .. }: &Svd<T>,
    free: f64,
    image: Mat<T>,
    dual: &mut [T],
) {
    let (weight, mut known) = (1.0 / free.max(LEAST_FREE), Some(image));
    for round in 0..ROUNDS {
        let mut left =
            u - known.take().unwrap_or_else(|| matrix::product(plain(view(dual, problem.rows)), plain(v.as_ref())));
        // U·block·Vᴴ is the error's part within both subspaces.
        let block = matrix::product(adjoint(u.as_ref()), plain(left.as_ref()));
        if round == 0 {
            let right = v - matrix::product(adjoint(view(dual, problem.rows)), plain(u.as_ref()));
            matrix::subtract_product(left.as_mut(), plain(u.as_ref()), plain(block.as_ref()));
            let factors = [(u, &left), (&right, v)].map(|(a, b)| matrix::beside(a.as_ref(), b.as_ref()));
            add_where_free(problem, weight, factors.each_ref(), dual);
        } else {
            add_where_free(problem, weight, [&matrix::product(plain(u.as_ref()), plain(block.as_ref())), v], dual);
        }
    }
}

/// Adds `weight·left·rightᴴ` to the free entries, up to the bound.
fn add_where_free<T: Scalar>(problem: &Decomposition<T>, weight: f64, factors: [&Mat<T>; 2], dual: &mut [T]) {
    let (lambda, inside) = (problem.lambda, (problem.lambda * (1.0 - AT_BOUND)).powi(2));
    problem.map_tiles(
        factors,
        dual.chunks_mut(problem.tile_length()),
        |Tile { is_missing, product: change, .. }, dual| {
            change.iter_mut().zip(is_missing).filter(|(_, is_missing)| **is_missing).for_each(|(c, _)| *c = T::ZERO);
            vectorised!(|_| for (entry, change) in dual.iter_mut().zip(&*change) {
                let moved = *entry + change.times(if entry.square() < inside { weight } else { 0.0 });
                *entry = moved - moved.shrink(lambda);
            });
        },
    );
}

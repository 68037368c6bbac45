//! The scaling of a semidefinite cone, and its part of the normal equations.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use faer::Mat;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;

use super::programme::Programme;
use crate::function::{pack, unpack};
use crate::linalg::basis::Basis;
use crate::linalg::matrix::{PRODUCT_SPEEDUP, plain};
use crate::linalg::svd::eigen;
use crate::linalg::{matrix, parallel, vector};
use crate::stop::{Halt, Stop};

/// The places of the diagonal in a packed matrix.
pub fn diagonal(order: usize) -> impl Iterator<Item = usize> {
    (0..order).map(move |j| j * order - j * j.saturating_sub(1) / 2)
}

/// `W⁻ᵀ(S) = PᵀSP`. With `S = LLᵀ` and `LᵀZL = VΛ²Vᵀ`, `P = L⁻ᵀVΛ^½`. Near the central path the eigenvalues are
/// all about `μ`, so the product loses none of them.
pub struct Congruence {
    p: Mat<f64>,
    lambda: Vec<f64>,
}

impl Congruence {
    /// Writes `Λ`, packed.
    pub fn new(order: usize, s: &[f64], z: &[f64], packed: &mut [f64]) -> Option<Self> {
        let factor = unpack(s, order).llt(faer::Side::Lower).ok()?;
        let half = matrix::product(plain(unpack(z, order).as_ref()), plain(factor.L()));
        let (squares, vectors) = eigen(&matrix::lower_product(factor.L().transpose(), half.as_ref()), true);
        let lambda = Vec::from_iter(squares.iter().map(|square| square.sqrt()));
        let mut p = matrix::scale_columns(&vectors, lambda.iter().map(|lambda| lambda.sqrt()));
        solve_upper_triangular_in_place(factor.L().transpose(), p.as_mut(), parallel::faer(order.pow(3) / 200));
        diagonal(order).zip(&lambda).for_each(|(k, &lambda)| packed[k] = lambda);
        (lambda[order - 1] > 0.0).then_some(Self { p, lambda })
    }

    /// `PᵀXP`, or with `is_dual` `PXPᵀ`.
    pub fn apply(&self, x: &mut [f64], is_dual: bool) {
        let p = if is_dual { self.p.transpose() } else { self.p.as_ref() };
        let half = matrix::product(plain(unpack(x, p.nrows()).as_ref()), plain(p));
        pack(&matrix::lower_product(p.transpose(), half.as_ref()), x);
    }

    /// The `X` with `Λ∘X = target·I − A∘B`.
    pub fn correction(&self, target: f64, a: &[f64], b: &[f64], out: &mut [f64]) {
        let (order, lambda) = (self.lambda.len(), &self.lambda);
        let ab = matrix::product(plain(unpack(a, order).as_ref()), plain(unpack(b, order).as_ref()));
        let entry =
            |i: usize, j: usize| (2.0 * f64::from(i == j) * target - ab[(i, j)] - ab[(j, i)]) / (lambda[i] + lambda[j]);
        pack(&Mat::from_fn(order, order, entry), out);
    }

    /// Of `Λ^−½·D·Λ^−½`.
    pub fn least_eigenvalue(&self, d: &[f64]) -> f64 {
        let (roots, mut d) =
            (Vec::from_iter(self.lambda.iter().map(|lambda| lambda.sqrt().recip())), unpack(d, self.lambda.len()));
        for (j, &root) in roots.iter().enumerate() {
            vector::scale_each(&roots, d.col_as_slice_mut(j));
            vector::scale(root, d.col_as_slice_mut(j));
        }
        least_eigenvalue(&d)
    }
}

/// Lanczos's method takes at most this many steps, and a matrix of twice this order is decomposed instead.
const LANCZOS_STEPS: usize = 40;

/// For a large matrix it is the least Ritz value less its residual (Toh, "A note on the calculation of step-lengths in
/// interior-point methods for semidefinite programming", 2002). A step that this misjudges is caught by the next scaling.
fn least_eigenvalue(a: &Mat<f64>) -> f64 {
    let (order, steps) = (a.nrows(), LANCZOS_STEPS);
    if order <= 2 * steps {
        return eigen(a, false).0[order - 1];
    }
    let (mut basis, mut next, mut t, mut beta) =
        (Basis::new(order), vector::random::<f64>(order, 1), Mat::zeros(steps, steps), 0.0);
    for k in 0..steps {
        vector::normalise(&mut next);
        let image = matrix::product(plain(a.as_ref()), plain(matrix::column(&next)));
        basis.extend(&mut next);
        next.copy_from_slice(image.col_as_slice(0));
        let along = basis.project_out(&mut next);
        along.iter().enumerate().for_each(|(i, &value)| (t[(i, k)], t[(k, i)]) = (value, value));
        beta = vector::norm(&next);
    }
    let (values, vectors) = eigen(&t, true);
    values[steps - 1] - beta * vectors[(steps - 1, steps - 1)].abs()
}

/// An entry of a symmetric matrix, which is the sum of `value·(eᵢeⱼᵀ + eⱼeᵢᵀ)` over its entries.
#[derive(Clone, Copy)]
struct Entry {
    i: usize,
    j: usize,
    value: f64,
}

/// The matrix `Gₐ` that each variable has in one cone, the fullest first.
///
/// Fujisawa, Kojima and Nakata, "Exploiting sparsity in primal-dual interior-point methods for semidefinite
/// programming" (1997): `⟨G_b, W·Gₐ·W⟩` is taken from the whole product or entry by entry, whichever costs less.
pub struct Constraints {
    order: usize,
    matrices: Vec<(usize, Vec<Entry>)>,
}

impl Constraints {
    pub fn new(programme: &Programme, order: usize, run: Range<usize>) -> Self {
        let mut matrices = BTreeMap::<usize, Vec<Entry>>::new();
        for ((i, j), row) in (0..order).flat_map(|j| (j..order).map(move |i| (i, j))).zip(run) {
            for &(variable, value) in programme.row(row) {
                let value = value * if i == j { 0.5 } else { FRAC_1_SQRT_2 };
                matrices.entry(variable as usize).or_default().push(Entry { i, j, value });
            }
        }
        let mut matrices = Vec::from_iter(matrices);
        matrices.sort_by_key(|(_, entries)| std::cmp::Reverse(entries.len()));
        Self { order, matrices }
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.matrices.iter().map(|(variable, _)| *variable)
    }

    /// For each matrix, the cost entry by entry and through the product.
    fn costs(&self) -> impl Iterator<Item = [usize; 2]> {
        let (order, mut rest) = (self.order, self.matrices.iter().map(|(_, entries)| entries.len()).sum::<usize>());
        self.matrices.iter().map(move |(_, entries)| {
            let (own, others) = (entries.len(), std::mem::replace(&mut rest, 0));
            rest = others - own;
            [
                6 * own * others,
                order * order * (1 + (2 * own).min(order) / PRODUCT_SPEEDUP) + 2 * own * order + 3 * others,
            ]
        })
    }

    pub fn cost(&self) -> usize {
        self.costs().map(|[sparse, dense]| sparse.min(dense)).sum()
    }

    /// Calls `add(a, b, ⟨G_b, W·Gₐ·W⟩)` for each pair of variables, in the order of [`Self::variables`].
    pub fn add_products(
        &self,
        congruence: &Congruence,
        mut add: impl FnMut(usize, usize, f64),
        stop: &Stop,
    ) -> Result<(), Halt> {
        let (w, order) = (matrix::gram(congruence.p.as_ref(), true), self.order);
        for (at, [sparse, dense]) in self.costs().enumerate() {
            stop.check()?;
            let (a, own) = &self.matrices[at];
            if sparse <= dense {
                for (b, other) in &self.matrices[at..] {
                    let mut sum = 0.0;
                    for e in own {
                        let (wi, wj) = (w.col_as_slice(e.i), w.col_as_slice(e.j));
                        sum += e.value
                            * other.iter().map(|f| f.value * (wi[f.i] * wj[f.j] + wi[f.j] * wj[f.i])).sum::<f64>();
                    }
                    add(*a, *b, 2.0 * sum);
                }
                continue;
            }
            let mut touched = Vec::from_iter(own.iter().flat_map(|e| [e.i, e.j]));
            touched.sort_unstable();
            touched.dedup();
            let mut half = Mat::zeros(order, touched.len());
            for (from, to, value) in own.iter().flat_map(|e| [(e.i, e.j, e.value), (e.j, e.i, e.value)]) {
                vector::axpy(value, w.col_as_slice(from), half.col_as_slice_mut(touched.partition_point(|&k| k < to)));
            }
            let columns = Mat::from_fn(order, touched.len(), |i, k| w[(i, touched[k])]);
            let product = matrix::lower_product(half.as_ref(), columns.transpose());
            for (b, other) in &self.matrices[at..] {
                add(*a, *b, 2.0 * other.iter().map(|f| f.value * product[(f.i, f.j)]).sum::<f64>());
            }
        }
        Ok(())
    }
}

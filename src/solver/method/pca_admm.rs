//! ADMM for robust and stable PCA, also known as the inexact augmented Lagrangian method.
//!
//! Lin, Chen and Ma, "The augmented Lagrange multiplier method for exact recovery of corrupted low-rank matrices"
//! (2010). With `Z` the multiplier over the penalty `ρ`, and `c = 1 + ρ/μ` (1 for robust PCA):
//!
//! ```text
//! L = shrink the singular values of W by 1/ρ      Z = W − L      C = clip((Y − L + Z)/c, λ/ρ)      W = L + C
//! ```
//!
//! `ρC` is the dual point, and `S = Y − L + Z − C`. Everything after the first update is one pass over the entries.

use std::sync::Arc;

use crate::solver::driver::{Details, Reading, Run, Step, ratio};
use crate::solver::function::{self, Envelope, Sparsity};
use crate::solver::linalg::matrix::{self, Block, adjoint, plain};
use crate::solver::linalg::partial_svd::{Thresholder, stored};
use crate::solver::linalg::simd::{reduce, vectorised};
use crate::solver::linalg::svd::Svd;
use crate::solver::linalg::{Scalar, Scratch, parallel, vector};
use crate::solver::model::{Candidate, Patience, SpectralDual};
use crate::solver::stop::{Halt, Stop};

/// The entries of `L` that are formed and used while they are in the cache.
const TILE: usize = 1 << 15;
const LANES: usize = 8;

/// `‖L‖* + λ‖S‖₁`, with `L + S = Y` or with the penalty `μ/2·‖Y − L − S‖²`.
#[derive(Clone)]
pub struct Decomposition<T> {
    pub rows: usize,
    /// By columns, with 0 where it is missing.
    pub y: Arc<[T]>,
    /// Empty if nothing is missing.
    pub is_missing: Arc<[bool]>,
    pub lambda: f64,
    pub mu: Option<f64>,
}

/// The sums of one pass.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// The objective, less `‖L‖*`.
    loss: f64,
    /// `‖Y − L − S‖²` on the observed entries.
    violation: f64,
    /// `‖Y − L − S‖²` for the `S` before, and `‖ΔL‖²`: the usual primal and dual residuals.
    primal: f64,
    moved: f64,
    /// `‖Z‖²`.
    multiplier: f64,
    nonzeros: f64,
}

/// The penalty `ρ`.
///
/// It first rises geometrically, which separates exactly low-rank data quickly, and then stands still so that the
/// dual can converge, but for a rise when `L` rests while small errors are still outside `S`. Data that is not exactly
/// low-rank shows in a dense `S`: there `ρ` balances the two residuals, and the steps are over-relaxed.
struct Penalty {
    rho: f64,
    /// About `1/‖Y‖₂`.
    unit: f64,
    is_rising: bool,
    is_dense: bool,
    /// The step from which it may change again.
    due: u64,
}

impl Penalty {
    fn update<T>(&mut self, problem: &Decomposition<T>, step: u64, sums: &Sums, size: f64) {
        let [primal, moved, multiplier] = [sums.primal, sums.moved, sums.multiplier].map(f64::sqrt);
        let is_smooth = problem.mu.is_some_and(|mu| self.rho >= 0.3 * mu);
        self.is_dense |= is_smooth || (sums.nonzeros > 0.4 * problem.y.len() as f64 && self.rho > 40.0 * self.unit);
        self.is_rising &= !self.is_dense && self.rho < 1000.0 * self.unit;
        let imbalance =
            if problem.mu.is_some() { primal / moved } else { 8.0 * (primal / size) / (moved / multiplier) };
        let (factor, wait) = match () {
            () if self.is_rising => (1.6, 0),
            () if step < self.due => return,
            () if self.is_dense && imbalance.ln().abs() > 0.4 => (imbalance.sqrt().clamp(0.35, 1.6), 3 + step / 20),
            () if !self.is_dense && primal > 3.0 * moved => (3.0, 3),
            () => return,
        };
        (self.rho, self.due) = ((self.rho * factor).clamp(1e-8 * self.unit, 1e10 * self.unit), step + wait);
    }
}

pub struct PcaAdmm<T> {
    problem: Decomposition<T>,
    tolerance: f64,
    /// `‖Y‖`.
    size: f64,
    penalty: Penalty,
    thresholder: Thresholder<T>,
    svd: Svd<T>,
    l: Vec<T>,
    s: Vec<T>,
    w: Vec<T>,
    sums: Sums,
    /// The over-relaxation that the last pass used.
    relaxation: f64,
    /// `ρC`, which a pass writes only when asked.
    candidate: Vec<T>,
    dual: SpectralDual<T>,
    least_error: f64,
    patience: Patience,
}

impl<T: Scalar> PcaAdmm<T> {
    pub fn new(problem: Decomposition<T>, start: Option<Svd<T>>, tolerance: f64) -> Self {
        let (m, n) = (problem.rows, problem.y.len() / problem.rows);
        let (y, mut probe) = (stored(&problem.y, m), matrix::view(&vector::random::<T>(n, 1), n).to_owned());
        let mut spectral_norm = 0.0;
        for _ in 0..4 {
            vector::normalise(probe.col_as_slice_mut(0));
            probe = y.adjoint_times(y.times(probe.as_ref()).as_ref());
            spectral_norm = vector::norm(probe.col_as_slice(0)).sqrt();
        }
        drop(y);
        let unit = if spectral_norm > 0.0 { 1.0 / spectral_norm } else { 1.0 };
        let rho = (unit * if start.is_some() { 100.0 } else { 2.0 }).min(problem.mu.unwrap_or(f64::INFINITY));
        let l1: function::Shared<T> = Arc::new(Sparsity::l1(problem.lambda));
        let loss = problem.mu.map_or(l1.clone(), |mu| Arc::new(Envelope::new(l1, mu)));
        let mut admm = Self {
            tolerance,
            size: vector::norm(&problem.y),
            penalty: Penalty { rho, unit, is_rising: true, is_dense: false, due: 0 },
            thresholder: Thresholder::new(n, true),
            svd: start.unwrap_or_else(|| Svd::zero(m, n)),
            l: vector::zeros(m * n),
            s: vector::zeros(m * n),
            w: vector::zeros(m * n),
            sums: Sums::default(),
            relaxation: 1.0,
            candidate: vector::zeros(m * n),
            dual: SpectralDual::new(problem.y.clone(), loss, Arc::new(Sparsity::l1(1.0)), tolerance),
            least_error: f64::INFINITY,
            patience: Patience::default(),
            problem,
        };
        admm.pass(0.0, false);
        admm
    }

    /// Forms `L`, and updates `S` and `W`. `carry` is the old penalty over the new, which rescales `Z`.
    fn pass(&mut self, carry: f64, writes_candidate: bool) {
        let Decomposition { rows, y, is_missing, lambda, mu } = &self.problem;
        let (rho, left, right) = (self.penalty.rho, self.svd.left(1.0), &self.svd.v);
        let update = Update {
            carry,
            rho,
            lambda: *lambda,
            softness: mu.map_or(0.0, |mu| 1.0 / mu),
            relaxation: self.relaxation,
        };
        let (threads, length) = (parallel::threads(4 * y.len()), (TILE / rows).max(16) * rows);
        let tiles = self.l.chunks_mut(length).zip(self.s.chunks_mut(length)).zip(self.w.chunks_mut(length));
        let scratch = Scratch::default();
        let parts = parallel::map(
            threads,
            tiles.zip(self.candidate.chunks_mut(length)).enumerate(),
            |(tile, (((l, s), w), candidate))| {
                let range = tile * length..tile * length + l.len();
                scratch.with(l.len(), |new| {
                    let right = right.subrows(range.start / rows, l.len() / rows);
                    matrix::multiply(
                        matrix::view_mut(new, *rows),
                        faer::Accum::Replace,
                        T::ONE,
                        plain(left.as_ref()),
                        adjoint(right),
                    );
                    let sums =
                        update.apply(&y[range.clone()], is_missing.get(range).unwrap_or_default(), new, [l, s, w]);
                    if writes_candidate {
                        candidate.copy_from_slice(new);
                    }
                    sums
                })
            },
        );
        let total = |k: usize| parts.iter().map(|part| part[k]).sum();
        self.sums = Sums {
            loss: total(0),
            violation: total(1),
            primal: total(2),
            moved: total(3),
            multiplier: total(4),
            nonzeros: total(5),
        };
    }

    fn reading(&self, dual: f64) -> Reading {
        let objective = self.svd.s.iter().sum::<f64>() + self.sums.loss;
        match self.problem.mu {
            Some(mu) => Reading::certified(objective, dual, 0.0, 0.5 * mu * self.size * self.size),
            None => Reading::certified(objective, dual, ratio(self.sums.violation.sqrt(), self.size), 0.0),
        }
    }

    /// Whether the gap is worth a look. Gross errors can make `‖Y‖` far larger than `‖L‖`, and it is `L` that is
    /// wanted, so where the errors are sparse the violation must also be small beside `L`.
    fn could_end(&self, slack: f64) -> bool {
        let size = if self.penalty.is_dense {
            self.size
        } else {
            vector::norm(&self.svd.s).clamp(0.01 * self.size, self.size)
        };
        match self.problem.mu {
            Some(_) => self.sums.moved.sqrt() <= 1e3 * slack * self.tolerance * self.size,
            None => self.sums.violation.sqrt() <= slack * self.tolerance * size,
        }
    }

    pub fn low_rank(&self) -> (&[T], &[f64]) {
        (&self.l, &self.svd.s)
    }

    /// `L`, `S` and the dual point.
    pub fn into_points(self) -> [Vec<T>; 3] {
        let Self { problem, l, mut s, dual, .. } = self;
        if let Some(mu) = problem.mu {
            s.iter_mut()
                .zip(problem.y.iter().zip(&l))
                .for_each(|(s, (&y, &l))| *s = (y - l).shrink(problem.lambda / mu));
        }
        s.iter_mut()
            .zip(problem.is_missing.iter())
            .filter(|(_, is_missing)| **is_missing)
            .for_each(|(s, _)| *s = T::ZERO);
        [l, s, dual.into_point(1.0)]
    }
}

/// The entrywise part of a step.
#[derive(Clone, Copy)]
struct Update {
    carry: f64,
    rho: f64,
    lambda: f64,
    /// `1/μ`.
    softness: f64,
    relaxation: f64,
}

impl Update {
    /// `seen` is 1, or 0 at a missing entry.
    #[inline(always)]
    fn entry<T: Scalar>(self, y: T, seen: f64, [new, l, s, w]: [T; 4]) -> ([T; 4], [f64; 6]) {
        let Self { carry, rho, lambda, softness, relaxation } = self;
        let (damping, mu) = (1.0 / (1.0 + rho * softness), if softness > 0.0 { 1.0 / softness } else { 0.0 });
        let (z, misfit) = ((w - new).times(carry), y - new);
        let damped = (misfit + z).times(damping);
        let excess = damped.shrink(seen * (lambda / rho));
        let (c, kept) = (damped - excess, (misfit + z) - damped + excess);
        let outlier = if softness > 0.0 { misfit.shrink(lambda * softness) } else { kept };
        let loss = lambda * outlier.modulus() + 0.5 * mu * (misfit - outlier).square();
        let is_nonzero = if outlier == T::ZERO { 0.0 } else { seen };
        let sums =
            [seen * loss, seen * (c - z).square(), (misfit - s).square(), (new - l).square(), z.square(), is_nonzero];
        ([c.times(rho), new, kept, new + z + (c - z).times(relaxation)], sums)
    }

    /// Takes the new `L` in `new`, and leaves `ρC` there. Returns the terms of [`Sums`].
    fn apply<T: Scalar>(self, y: &[T], is_missing: &[bool], new: &mut [T], [l, s, w]: [&mut [T]; 3]) -> [f64; 6] {
        vectorised!(|_| {
            let (mut lanes, whole) = ([[0.0; LANES]; 6], y.len() / LANES * LANES);
            let chunks = [&mut *new, &mut *l, &mut *s, &mut *w].map(|values| values.as_chunks_mut::<LANES>().0);
            let [new_chunks, l_chunks, s_chunks, w_chunks] = chunks;
            for (at, (y, (new, (l, (s, w))))) in y
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(new_chunks.iter_mut().zip(l_chunks.iter_mut().zip(s_chunks.iter_mut().zip(w_chunks))))
                .enumerate()
            {
                let seen = is_missing
                    .as_chunks::<LANES>()
                    .0
                    .get(at)
                    .map_or([1.0; LANES], |flags| flags.map(|flag| f64::from(!flag)));
                let (y, mut state) = (*y, [*new, *l, *s, *w]);
                for k in 0..LANES {
                    let (values, sums) =
                        self.entry(y[k], seen[k], [state[0][k], state[1][k], state[2][k], state[3][k]]);
                    [state[0][k], state[1][k], state[2][k], state[3][k]] = values;
                    for term in 0..6 {
                        lanes[term][k] += sums[term];
                    }
                }
                [*new, *l, *s, *w] = state;
            }
            let mut totals = lanes.map(|lanes| reduce(lanes, |a, b| a + b));
            for k in whole..y.len() {
                let sums;
                ([new[k], l[k], s[k], w[k]], sums) =
                    self.entry(y[k], f64::from(is_missing.get(k) != Some(&true)), [new[k], l[k], s[k], w[k]]);
                vector::add_scaled(1.0, &sums, &mut totals);
            }
            totals
        })
    }
}

impl<T: Scalar> Run for PcaAdmm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (step, rho, rows) = (self.patience.steps + 1, self.penalty.rho, self.problem.rows);
        let shrink = |s: &mut [f64]| s.iter_mut().for_each(|s| *s = s.shrink(1.0 / rho));
        self.svd = self.thresholder.apply(&stored(&self.w, rows), self.svd.v.as_ref(), &shrink, stop)?;

        self.penalty.update(&self.problem, step, &self.sums, self.size);
        self.relaxation = if self.penalty.is_dense && self.penalty.rho == rho { 1.6 } else { 1.0 };
        let has_candidate = self.dual.is_due(step, self.could_end(3.0));
        self.pass(rho / self.penalty.rho, has_candidate);
        if has_candidate && self.dual.is_due(step, self.could_end(1.0)) {
            let (back, reading) = (stored(&self.candidate, rows), self.reading(0.0));
            let at_zero = self.problem.mu.map_or(0.0, |mu| 0.5 * mu * self.size * self.size);
            let read = |dual| Reading::certified(reading.objective, dual, reading.infeasibility, at_zero);
            self.dual.consider(
                step,
                &Candidate { u: &self.candidate, back: &back, top: self.svd.v.as_ref() },
                read,
                stop,
            )?;
        }
        let error = self.current().error();
        let improved = error < 0.999 * self.least_error;
        self.least_error = if improved { error } else { self.least_error };
        Ok(self.patience.judge(Step::Moved, improved, 500))
    }

    fn current(&self) -> Reading {
        self.reading(self.dual.value)
    }

    /// The sums are of the very entries that are returned, so only a dual point that has fallen behind needs work.
    fn confirm(&mut self) -> Reading {
        if self.current().error() > self.tolerance {
            // Where the last pass wrote no candidate, an over-relaxed C is still near the dual point.
            vector::combine(self.penalty.rho, &self.w, -self.penalty.rho, &self.l, &mut self.candidate);
            let is_missing = self.problem.is_missing.iter().chain(std::iter::repeat(&false));
            for (u, &is_missing) in self.candidate.iter_mut().zip(is_missing) {
                *u -= u.shrink(if is_missing { 0.0 } else { self.problem.lambda });
            }
            let back = stored(&self.candidate, self.problem.rows);
            self.dual.finish(&Candidate { u: &self.candidate, back: &back, top: self.svd.v.as_ref() });
        }
        self.current()
    }

    fn details(&self) -> Details {
        vec![("rho", self.penalty.rho), ("rank", self.svd.s.len() as f64), ("nonzeros", self.sums.nonzeros)]
    }
}

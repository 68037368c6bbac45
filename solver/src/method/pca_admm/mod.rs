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

mod entrywise;
mod repair;
mod schedule;

use std::sync::Arc;

use faer::{Accum, Mat};

use self::entrywise::{Sums, Update};
use self::schedule::Schedule;
use crate::certificate::{Candidate, Certificate, SpectralDual};
use crate::control::Details;
use crate::function::{self, Envelope, Sparsity};
use crate::linalg::matrix::{self, adjoint, plain};
use crate::linalg::partial_svd::{Thresholder, stored};
use crate::linalg::svd::Svd;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, Scratch, parallel, spectral_norm, vector};
use crate::method::{Run, StallTest, Step};
use crate::stop::{Halt, Stop};

/// The entries of `L` that are formed and used while they are in the cache.
const TILE: usize = 1 << 15;
/// The fewest columns of a tile, so that its product is still a blocked one.
const TILE_COLUMNS: usize = 16;
/// Steps of the power method for `‖Y‖₂`, which only sets the scale of the penalty.
const NORM_STEPS: usize = 4;
/// Within the 1.5 to 1.8 that is usual for ADMM.
const OVER_RELAXATION: f64 = 1.6;
/// The least share of `‖Y‖` that stands for `‖L‖`, which may be 0.
const LEAST_SIZE: f64 = 0.01;
/// Stable PCA looks at its gap once a step of `L` is within this many tolerances of `‖Y‖`.
const STEP_SLACK: f64 = 1e3;
/// A pass writes its candidate if the one before came within this many tolerances, since it may be the last.
const CANDIDATE_SLACK: f64 = 3.0;
/// The error of `L` is about its violation, so a repair at this share of the tolerance leaves it well within that.
const REPAIR_SLACK: f64 = 0.3;
/// The steps between repairs, each of which costs several passes.
const REPAIR_WAIT: u64 = 4;
/// The error in singular values that a sweep accepts, as a share of the tolerance. Its dual points come from the low
/// penalties, which keep only large values.
const SWEEP_ACCURACY: f64 = 1e-4;
/// A solve has stalled after this many steps with no error below this share of the least. A sweep gets longer, since
/// it may come near the end only once.
const PATIENCE: u64 = 500;
const SWEEP_PATIENCE: u64 = 2000;
const IMPROVEMENT: f64 = 0.999;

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

/// Some whole columns of the data, and of a product.
struct Tile<'a, T> {
    y: &'a [T],
    is_missing: &'a [bool],
    product: &'a mut [T],
}

impl<T: Scalar> Decomposition<T> {
    fn tile_length(&self) -> usize {
        (TILE / self.rows).max(TILE_COLUMNS) * self.rows
    }

    /// Forms `left·rightᴴ` a tile at a time, and gives each to `task` with its item of `parts`.
    fn map_tiles<P: Send, R: Send>(
        &self,
        [left, right]: [&Mat<T>; 2],
        parts: impl Iterator<Item = P> + Send,
        task: impl Fn(Tile<T>, P) -> R + Sync,
    ) -> Vec<R> {
        let (rows, length, scratch) = (self.rows, self.tile_length(), Scratch::default());
        let tiles = self.y.chunks(length).zip(parts).enumerate();
        parallel::map(parallel::threads(4 * self.y.len()), tiles, |(k, (y, part))| {
            let is_missing = self.is_missing.get(k * length..k * length + y.len()).unwrap_or_default();
            let right = adjoint(right.subrows(k * length / rows, y.len() / rows));
            scratch.with(y.len(), |product| {
                matrix::multiply(matrix::view_mut(product, rows), Accum::Replace, T::ONE, plain(left.as_ref()), right);
                task(Tile { y, is_missing, product }, part)
            })
        })
    }
}

pub struct PcaAdmm<T> {
    problem: Decomposition<T>,
    tolerance: f64,
    /// `‖Y‖`.
    size: f64,
    schedule: Schedule,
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
    /// The step from which the candidate may be repaired again.
    repair_due: u64,
    least_error: f64,
    stall_test: StallTest,
}

impl<T: Scalar> PcaAdmm<T> {
    pub fn new(problem: Decomposition<T>, start: Option<Svd<T>>, tolerance: f64) -> Self {
        let (m, n) = (problem.rows, problem.y.len() / problem.rows);
        let spectral_norm = spectral_norm::estimate(&stored(&problem.y, m), NORM_STEPS);
        let l1: function::Shared<T> = Arc::new(Sparsity::l1(problem.lambda));
        let loss = problem.mu.map_or(l1.clone(), |mu| Arc::new(Envelope::new(l1, mu)));
        let mut admm = Self {
            tolerance,
            size: vector::norm(&problem.y),
            schedule: Schedule::new(spectral_norm, start.is_some(), problem.mu),
            thresholder: Thresholder::new(n, true),
            svd: start.unwrap_or_else(|| Svd::zero(m, n)),
            l: vector::zeros(m * n),
            s: vector::zeros(m * n),
            w: vector::zeros(m * n),
            sums: Sums::default(),
            relaxation: 1.0,
            candidate: vector::zeros(m * n),
            dual: SpectralDual::new(problem.y.clone(), loss, Arc::new(Sparsity::l1(1.0)), tolerance),
            repair_due: 0,
            least_error: f64::INFINITY,
            stall_test: StallTest::default(),
            problem,
        };
        admm.pass(0.0, false);
        admm
    }

    /// Forms `L`, and updates `S` and `W`. `carry` is the old penalty over the new, which rescales `Z`.
    fn pass(&mut self, carry: f64, writes_candidate: bool) {
        let update = Update {
            carry,
            rho: self.schedule.rho,
            lambda: self.problem.lambda,
            inverse_weight: self.problem.mu.map_or(0.0, |mu| 1.0 / mu),
            relaxation: self.relaxation,
        };
        let [l, s, w, candidate] = [&mut self.l, &mut self.s, &mut self.w, &mut self.candidate]
            .map(|values| values.chunks_mut(self.problem.tile_length()));
        let (left, parts) = (self.svd.left(1.0), l.zip(s).zip(w).zip(candidate));
        let terms = self.problem.map_tiles([&left, &self.svd.v], parts, |tile, (((l, s), w), candidate)| {
            let terms = update.apply(tile.y, tile.is_missing, tile.product, [l, s, w]);
            if writes_candidate {
                candidate.copy_from_slice(tile.product);
            }
            terms
        });
        self.sums = Sums::from_terms(std::array::from_fn(|k| terms.iter().map(|terms| terms[k]).sum()));
    }

    fn certificate(&self, dual: f64) -> Certificate {
        let objective = self.svd.s.iter().sum::<f64>() + self.sums.loss;
        let infeasibility = if self.problem.mu.is_some() { 0.0 } else { ratio(self.sums.violation.sqrt(), self.size) };
        Certificate::certified(objective, dual, infeasibility, self.at_zero())
    }

    fn at_zero(&self) -> f64 {
        self.problem.mu.map_or(0.0, |mu| 0.5 * mu * self.size * self.size)
    }

    /// Whether the gap is worth a look. Gross errors can make `‖Y‖` far larger than `‖L‖`, and it is `L` that is
    /// wanted, so where the errors are sparse the violation must also be small beside `L`.
    fn could_end(&self, slack: f64) -> bool {
        let size = if self.schedule.is_balanced {
            self.size
        } else {
            vector::norm(&self.svd.s).clamp(LEAST_SIZE * self.size, self.size)
        };
        match self.problem.mu {
            Some(_) => self.sums.moved.sqrt() <= STEP_SLACK * slack * self.tolerance * self.size,
            None => self.sums.violation.sqrt() <= slack * self.tolerance * size,
        }
    }

    /// Repairs the candidate if `L` is done, and the candidate is near enough for that to end the solve.
    fn offer_repair(&mut self, step: u64) {
        let is_exact = self.problem.mu.is_none() && !self.schedule.is_balanced;
        if !is_exact || step < self.repair_due || !self.could_end(REPAIR_SLACK) {
            return;
        }
        let image =
            matrix::product(plain(matrix::view(&self.candidate, self.problem.rows)), plain(self.svd.v.as_ref()));
        let excess = spectral_norm::of_thin(&image) - 1.0;
        if (self.tolerance..repair::GAIN * self.tolerance).contains(&excess) {
            let observed = self.problem.y.len() - self.problem.is_missing.iter().filter(|&&flag| flag).count();
            let free = (observed as f64 - self.sums.nonzeros) / self.problem.y.len() as f64;
            repair::repair(&self.problem, &self.svd, free, image, &mut self.candidate);
            self.repair_due = step + REPAIR_WAIT;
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

impl<T: Scalar> Run for PcaAdmm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (step, rho, rows) = (self.stall_test.steps + 1, self.schedule.rho, self.problem.rows);
        let shrink = |s: &mut [f64]| s.iter_mut().for_each(|s| *s = s.shrink(1.0 / rho));
        if self.schedule.is_sweeping() {
            self.thresholder.tolerate(SWEEP_ACCURACY * self.tolerance);
        }
        self.svd = self.thresholder.apply(&stored(&self.w, rows), self.svd.v.as_ref(), &shrink, stop)?;

        self.schedule.update(&self.problem, step, &self.sums, self.size);
        self.relaxation = if self.schedule.is_balanced && self.schedule.rho == rho { OVER_RELAXATION } else { 1.0 };
        let has_candidate = self.schedule.suits_dual() && self.dual.is_due(step, self.could_end(CANDIDATE_SLACK));
        self.pass(rho / self.schedule.rho, has_candidate);
        if has_candidate && self.dual.is_due(step, self.could_end(1.0)) {
            self.offer_repair(step);
            let (back, certificate) = (stored(&self.candidate, rows), self.certificate(0.0));
            let at_zero = self.at_zero();
            let read = |dual| Certificate::certified(certificate.objective, dual, certificate.infeasibility, at_zero);
            self.dual.consider(
                step,
                &Candidate { u: &self.candidate, back: &back, top: self.svd.v.as_ref() },
                read,
                stop,
            )?;
        }
        let error = self.current().error();
        let improved = error < IMPROVEMENT * self.least_error;
        self.least_error = if improved { error } else { self.least_error };
        Ok(self.stall_test.count(
            Step::Moved,
            improved,
            if self.schedule.is_sweeping() { SWEEP_PATIENCE } else { PATIENCE },
        ))
    }

    fn current(&self) -> Certificate {
        self.certificate(self.dual.value)
    }

    /// The sums are of the very entries that are returned, so only a dual point that has fallen behind needs work.
    fn confirm(&mut self) -> Certificate {
        if self.current().error() > self.tolerance {
            // Where the last pass wrote no candidate, an over-relaxed C is still near the dual point.
            vector::combine(self.schedule.rho, &self.w, -self.schedule.rho, &self.l, &mut self.candidate);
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
        vec![("rho", self.schedule.rho), ("rank", self.svd.s.len() as f64), ("nonzeros", self.sums.nonzeros)]
    }
}

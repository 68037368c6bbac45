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

use self::entrywise::{Sums, Update};
use self::schedule::Schedule;
use crate::certificate::{Candidate, Certificate, SpectralDual};
use crate::control::Details;
use crate::function::{
    Envelope, Sparsity, {self},
};
use crate::linalg::matrix::{
    adjoint, plain, {self},
};
use crate::linalg::partial_svd::{Thresholder, stored};
use crate::linalg::svd::Svd;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, Scratch, parallel, spectral_norm, vector};
use crate::method::{Run, StallTest, Step};
use crate::stop::{Halt, Stop};

/// The entries of `L` that are formed and used while they are in the cache.
const TILE: usize = 1 << 15;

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

impl<T> Decomposition<T> {
    /// Whole columns.
    fn tile_length(&self) -> usize {
        (TILE / self.rows).max(16) * self.rows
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
        let spectral_norm = spectral_norm::estimate(&stored(&problem.y, m), 4);
        let unit = if spectral_norm > 0.0 { 1.0 / spectral_norm } else { 1.0 };
        let rho = (unit * if start.is_some() { 100.0 } else { 2.0 }).min(problem.mu.unwrap_or(f64::INFINITY));
        let l1: function::Shared<T> = Arc::new(Sparsity::l1(problem.lambda));
        let loss = problem.mu.map_or(l1.clone(), |mu| Arc::new(Envelope::new(l1, mu)));
        let mut admm = Self {
            tolerance,
            size: vector::norm(&problem.y),
            schedule: Schedule::new(rho, unit),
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
        let Decomposition { rows, y, is_missing, lambda, mu } = &self.problem;
        let (rho, left, right) = (self.schedule.rho, self.svd.left(1.0), &self.svd.v);
        let update = Update {
            carry,
            rho,
            lambda: *lambda,
            inverse_weight: mu.map_or(0.0, |mu| 1.0 / mu),
            relaxation: self.relaxation,
        };
        let (threads, length) = (parallel::threads(4 * y.len()), self.problem.tile_length());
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
            vector::norm(&self.svd.s).clamp(0.01 * self.size, self.size)
        };
        match self.problem.mu {
            Some(_) => self.sums.moved.sqrt() <= 1e3 * slack * self.tolerance * self.size,
            None => self.sums.violation.sqrt() <= slack * self.tolerance * size,
        }
    }

    /// Repairs the candidate if `L` is done, and the candidate is near enough for that to end the solve.
    fn offer_repair(&mut self, step: u64) {
        let is_exact = self.problem.mu.is_none() && !self.schedule.is_balanced;
        // The error of L is about its violation, so this leaves it well within the tolerance.
        if !is_exact || step < self.repair_due || !self.could_end(0.3) {
            return;
        }
        let excess = spectral_norm::lower_bound(&stored(&self.candidate, self.problem.rows), self.svd.v.as_ref()) - 1.0;
        if (self.tolerance..repair::GAIN * self.tolerance).contains(&excess) {
            let observed = self.problem.y.len() - self.problem.is_missing.iter().filter(|&&flag| flag).count();
            let free = (observed as f64 - self.sums.nonzeros) / self.problem.y.len() as f64;
            repair::repair(&self.problem, &self.svd, free.max(0.5), &mut self.candidate);
            self.repair_due = step + 4;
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
            // Its dual points come from the low penalties, which keep only large values.
            self.thresholder.tolerate(1e-4 * self.tolerance);
        }
        self.svd = self.thresholder.apply(&stored(&self.w, rows), self.svd.v.as_ref(), &shrink, stop)?;

        self.schedule.update(&self.problem, step, &self.sums, self.size);
        self.relaxation = if self.schedule.is_balanced && self.schedule.rho == rho { 1.6 } else { 1.0 };
        let has_candidate = self.dual.is_due(step, self.could_end(3.0));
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
        let improved = error < 0.999 * self.least_error;
        self.least_error = if improved { error } else { self.least_error };
        // A sweep may come near the end only once.
        Ok(self.stall_test.count(Step::Moved, improved, if self.schedule.is_sweeping() { 2000 } else { 500 }))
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

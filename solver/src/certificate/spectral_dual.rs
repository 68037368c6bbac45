//! The best dual point of a low-rank problem, whose every refresh needs a bound on a spectral norm.

use std::sync::Arc;

use faer::MatRef;

use super::dual::dual_value;
use crate::certificate::Certificate;
use crate::function::Shared;
use crate::linalg::matrix::Block;
use crate::linalg::{Scalar, spectral_norm, vector};
use crate::stop::{Halt, Stop, interruptible};

/// The share of the tolerance that a bound which may end the solve can add to the gap.
const FINAL_ACCURACY: f64 = 0.1;
/// A routine bound only reports progress: it may add this share of the gap, and is never rougher than `ROUGHEST`.
const ROUTINE_ACCURACY: f64 = 0.5;
const ROUGHEST: f64 = 0.3;
/// The most steps of Lanczos for each of the two. On factors, a routine bound gets more for each vector that the
/// method keeps, since a step of the method costs about one of Lanczos for each.
const FINAL_STEPS: usize = 3000;
const ROUTINE_STEPS: usize = 60;
const STEPS_PER_VECTOR: usize = 4;
/// The step of the first routine bound, and the wait for the next where it is exact, and so cheap.
const FIRST_ROUTINE: u64 = 8;
const EXACT_WAIT: u64 = 4;
/// Other waits grow by one part in so many of the steps taken, so that bounds take a falling share of a long solve.
const ROUTINE_WAIT: u64 = 10;
const ROUTINE_PARTS: u64 = 8;
const RETRY_PARTS: u64 = 16;
/// The multiply-adds, and the range of steps, of the last bound of a solve that ends short.
const FINISH_WORK: usize = 200_000_000;
const FINISH_STEPS: [usize; 2] = [4, 300];

/// A dual estimate, with what it takes to bound it.
pub struct Candidate<'a, T> {
    pub u: &'a [T],
    /// `Aᴴu`.
    pub back: &'a dyn Block<T>,
    /// The right singular vectors of the primal point, which near the optimum are the top ones of `Aᴴu`.
    pub top: MatRef<'a, T>,
}

pub struct SpectralDual<T> {
    y: Arc<[T]>,
    loss: Shared<T>,
    /// On the singular values.
    penalty: Shared<f64>,
    tolerance: f64,
    u: Vec<T>,
    pub value: f64,
    /// The steps at which the next routine refresh is due, and before which no attempt to finish is made.
    routine: u64,
    retry: u64,
}

impl<T: Scalar> SpectralDual<T> {
    pub fn new(y: Arc<[T]>, loss: Shared<T>, penalty: Shared<f64>, tolerance: f64) -> Self {
        Self { u: Vec::new(), y, loss, penalty, tolerance, value: 0.0, routine: FIRST_ROUTINE, retry: 0 }
    }

    fn value_at(&self, u: &[T], spectral_norm: f64) -> (f64, f64) {
        dual_value(&self.y, &*self.loss, u, &*self.penalty, &[spectral_norm])
    }

    /// Whether a candidate is worth making at this step. `could_end` says that only the gap is in doubt.
    pub fn is_due(&self, step: u64, could_end: bool) -> bool {
        step >= self.routine || (could_end && step >= self.retry)
    }

    /// Bounds the candidate if a routine refresh is due, or if the bound from below says that it may end the solve.
    /// `read` gives the primal point's certificate against a dual value.
    pub fn consider(
        &mut self,
        step: u64,
        candidate: &Candidate<T>,
        read: impl Fn(f64) -> Certificate,
        stop: &Stop,
    ) -> Result<(), Halt> {
        let is_exact = spectral_norm::is_exact(candidate.back, candidate.top.ncols());
        // An exact bound that is due needs no estimate.
        let estimate = match is_exact && step >= self.routine {
            true => f64::INFINITY,
            false => {
                read(self.value_at(candidate.u, spectral_norm::lower_bound(candidate.back, candidate.top)).1).error()
            }
        };
        if estimate <= self.tolerance {
            self.retry = step + 1 + step / RETRY_PARTS;
            self.refresh(candidate, FINAL_ACCURACY * self.tolerance, FINAL_STEPS, stop)?;
        } else if step >= self.routine {
            let vectors = if candidate.back.dense().is_some() { 0 } else { candidate.top.ncols() };
            let most_steps = ROUTINE_STEPS + STEPS_PER_VECTOR * vectors;
            self.refresh(candidate, (ROUTINE_ACCURACY * estimate).min(ROUGHEST), most_steps, stop)?;
        }
        if step >= self.routine {
            self.routine = step + if is_exact { EXACT_WAIT } else { ROUTINE_WAIT + step / ROUTINE_PARTS };
        }
        Ok(())
    }

    /// One last refresh, for a solve that ends short of the tolerance.
    pub fn finish(&mut self, candidate: &Candidate<T>) {
        let cost = self.y.len() + candidate.top.nrows() * candidate.top.ncols();
        let most_steps = (FINISH_WORK / cost.max(1)).clamp(FINISH_STEPS[0], FINISH_STEPS[1]);
        interruptible(|stop| self.refresh(candidate, FINAL_ACCURACY * self.tolerance, most_steps, stop));
    }

    fn refresh(&mut self, candidate: &Candidate<T>, accuracy: f64, most_steps: usize, stop: &Stop) -> Result<(), Halt> {
        let bound = spectral_norm::upper_bound(candidate.back, candidate.top, accuracy, most_steps, stop)?;
        let (scale, value) = self.value_at(candidate.u, bound);
        if value > self.value && (bound + value).is_finite() {
            if self.u.is_empty() {
                self.u = vector::zeros(candidate.u.len());
            }
            vector::combine(scale, candidate.u, 0.0, candidate.u, &mut self.u);
            self.value = value;
        }
        Ok(())
    }

    /// The best dual point, times `unit`.
    pub fn into_point(mut self, unit: f64) -> Vec<T> {
        self.u.resize(self.y.len(), T::ZERO);
        vector::scale(unit, &mut self.u);
        self.u
    }
}

//! The best dual point of a low-rank problem, whose every refresh needs a bound on a spectral norm.

use std::sync::Arc;

use faer::MatRef;

use super::dual::dual_value;
use crate::certificate::Certificate;
use crate::function::Shared;
use crate::linalg::matrix::Block;
use crate::linalg::{Scalar, spectral_norm, vector};
use crate::stop::{Halt, Stop};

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
        Self { u: Vec::new(), y, loss, penalty, tolerance, value: 0.0, routine: 8, retry: 0 }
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
        let estimate =
            read(self.value_at(candidate.u, spectral_norm::lower_bound(candidate.back, candidate.top)).1).error();
        if estimate <= self.tolerance {
            self.retry = step + 1 + step / 16;
            self.refresh(candidate, 0.1 * self.tolerance, 3000, stop)?;
        } else if step >= self.routine {
            // A step of the method costs about as much as one of Lanczos for each vector that it keeps.
            let most_steps = 60 + if candidate.back.dense().is_some() { 0 } else { 4 * candidate.top.ncols() };
            self.refresh(candidate, (0.5 * estimate).min(0.3), most_steps, stop)?;
        }
        if step >= self.routine {
            self.routine =
                step + if spectral_norm::is_exact(candidate.back, candidate.top.ncols()) { 4 } else { 10 + step / 8 };
        }
        Ok(())
    }

    /// One last refresh, for a solve that ends short of the tolerance. It is brief, since it cannot be interrupted.
    pub fn finish(&mut self, candidate: &Candidate<T>) {
        let cost = self.y.len() + candidate.top.nrows() * candidate.top.ncols();
        let most_steps = (200_000_000 / cost.max(1)).clamp(4, 300);
        _ = self.refresh(candidate, 0.1 * self.tolerance, most_steps, &Stop::default());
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

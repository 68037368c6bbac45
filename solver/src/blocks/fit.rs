//! The state of one fit on blocks: its point, and the best primal and dual points so far.

use super::message::{BoundTask, DualPoint, Evaluation};
use super::sums::Sums;
use crate::certificate::Certificate;
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::vector;
use crate::stop::{Halt, Stop};

/// The correlation of a free coefficient counts as 0 up to this share of the terms that it is the sum of.
const ROUNDING: f64 = 1e-12;

/// The factor from one width of a rounded kink to the next: the last fit is then within reach of Newton's method.
const NARROWING: f64 = 4.0;

/// An algorithm that moves a [`Fit`].
pub trait BlockMethod {
    fn step(&mut self, fit: &mut Fit, sums: &Sums, stop: &Stop) -> Result<(), Halt>;

    /// How many steps may pass without a better certificate before the method counts as stalled.
    fn patience(&self) -> u64;

    fn details(&self) -> Details;
}

pub struct Fit {
    pub penalty: Sparsity,
    pub tolerance: f64,
    pub(super) x: Vec<f64>,
    pub(super) at_x: Evaluation,
    /// Of the rounding, for a loss with a kink; else 0.
    pub(super) width: f64,
    widest: f64,
    /// The loss at `x = 0`.
    pub at_zero: f64,
    /// The best point, with its loss.
    best: (Vec<f64>, f64),
    /// The best bound, and its dual point with `Aᵀu`. With none it is 0, which `u = 0` gives.
    bound: f64,
    dual: Option<(DualPoint, Vec<f64>)>,
}

impl Fit {
    /// At the point nearest to 0. `kink` is the rows' whole weight, if the loss has one.
    pub fn new(sums: &Sums, penalty: Sparsity, tolerance: f64, kink: Option<f64>, stop: &Stop) -> Result<Self, Halt> {
        let x = vector::zeros(sums.units.width());
        let at_x = sums.evaluate(&x, 1.0, None, stop)?;
        let (at_zero, best) = (at_x.loss, (x.clone(), at_x.loss));
        // The rounding first takes in most of the rows.
        let width =
            kink.map_or(0.0, |weight| Some(2.0 * at_zero / weight).filter(|width| width.is_normal()).unwrap_or(1.0));
        let mut fit = Self { penalty, tolerance, x, at_x, width, widest: width, at_zero, best, bound: 0.0, dual: None };
        let nearest = Vec::from_iter((0..fit.x.len()).map(|j| fit.penalty.clamp(j, 0.0)));
        if nearest != fit.x || kink.is_some() {
            fit.move_to(sums, nearest, None, stop)?;
            fit.best = (fit.x.clone(), fit.at_x.loss);
        }
        Ok(fit)
    }

    /// Goes on from the best point to another problem, whose `λ` differs by `distance` in the logarithm.
    pub fn restart(&mut self, sums: &Sums, penalty: Sparsity, distance: f64, stop: &Stop) -> Result<(), Halt> {
        let width = self.width.max(self.widest * distance.min(1.0).powi(2));
        (self.penalty, self.bound, self.dual) = (penalty, 0.0, None);
        if self.best.0 != self.x || width != self.width {
            self.width = width;
            self.move_to(sums, self.best.0.clone(), None, stop)?;
        }
        Ok(())
    }

    /// Moves to `x` if it is better than the point in hand.
    pub fn offer(&mut self, sums: &Sums, x: Vec<f64>, stop: &Stop) -> Result<(), Halt> {
        let at_x = self.evaluate(sums, &x, None, stop)?;
        if self.best.0 == x {
            (self.x, self.at_x) = (x, at_x);
        }
        Ok(())
    }

    pub(super) fn move_to(
        &mut self,
        sums: &Sums,
        x: Vec<f64>,
        dual: Option<DualPoint>,
        stop: &Stop,
    ) -> Result<(), Halt> {
        (self.at_x, self.x) = (self.evaluate(sums, &x, dual, stop)?, x);
        Ok(())
    }

    /// Measures `x` and `dual` in one round, and keeps either if it is the best so far.
    pub(super) fn evaluate(
        &mut self,
        sums: &Sums,
        x: &[f64],
        dual: Option<DualPoint>,
        stop: &Stop,
    ) -> Result<Evaluation, Halt> {
        // Scaling by 1 − ε costs about ε of the objective. The last three are for the reports on the way.
        let scales =
            vec![1.0, 1.0 - 1e-3 * self.tolerance, 1.0 - 0.25 * self.tolerance, 1.0 - self.tolerance.sqrt(), 0.99, 0.5];
        let is_free = |&j: &usize| self.penalty.threshold(j) == 0.0 && self.penalty.ridge(j) == 0.0;
        let is_open = |&j: &usize| self.penalty.sides(j).iter().any(|side| side.is_infinite());
        let task =
            dual.map(|dual| BoundTask { dual, scales, free: (0..x.len()).filter(is_free).filter(is_open).collect() });
        let mut at_x = sums.evaluate(x, self.width, task.clone(), stop)?;
        if at_x.loss + self.penalty.value(x) <= self.certificate().objective {
            self.best = (x.to_vec(), at_x.loss);
        }
        if let Some(task) = task {
            self.offer_dual(task, &mut at_x);
        }
        Ok(at_x)
    }

    fn offer_dual(&mut self, BoundTask { dual, scales, free }: BoundTask, sums: &mut Evaluation) {
        let (mut v, mut pinned) = (std::mem::take(&mut sums.dual_correlation), Vec::new());
        free.iter().zip(&sums.free_sizes).for_each(|(&j, size)| v[j] *= f64::from(v[j].abs() > ROUNDING * size));
        self.penalty.free_coordinates(None, &v, &mut pinned);
        if pinned.iter().any(|&j| v[j] != 0.0) || v.iter().any(|value| !value.is_finite()) {
            return;
        }
        let polar = self.penalty.polar(&v);
        for (&scale, gain) in scales.iter().zip(&sums.gains).filter(|(scale, _)| *scale * polar <= 1.0) {
            let bound = gain - self.penalty.conjugate(&v, scale);
            if bound > self.bound {
                (self.bound, self.dual) = (bound, Some((DualPoint { scale, ..dual.clone() }, v.clone())));
            }
        }
    }

    /// Narrows the rounding of a kink once the gap owes more to it than to the `decrease` that a step could bring.
    pub(super) fn narrow(&mut self, sums: &Sums, decrease: f64, stop: &Stop) -> Result<(), Halt> {
        let is_needed = self.at_x.slack > 0.25 * self.tolerance * self.certificate().objective;
        if is_needed && self.certificate().error() > self.tolerance && NARROWING.powi(2) * decrease <= self.at_x.slack {
            self.width /= NARROWING;
            self.move_to(sums, self.x.clone(), None, stop)?;
        }
        Ok(())
    }

    pub fn certificate(&self) -> Certificate {
        Certificate::certified(self.best.1 + self.penalty.value(&self.best.0), self.bound, 0.0, self.at_zero)
    }

    /// The best point, its loss, and the best dual point.
    pub fn answer(&self) -> (&[f64], f64, Option<DualPoint>) {
        (&self.best.0, self.best.1, self.dual.as_ref().map(|dual| dual.0.clone()))
    }

    /// Minus the loss's gradient or, past a kink, the dual point's estimate of it.
    pub fn correlation(&self) -> &[f64] {
        self.dual.as_ref().filter(|_| self.width > 0.0).map_or(&self.at_x.correlation, |dual| &dual.1)
    }
}

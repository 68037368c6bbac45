//! `½‖y − A(X)‖²` with a penalty on the singular values, for an `X` that is only ever held as factors.

use std::sync::Arc;

use super::{Candidate, Patience, SpectralDual};
use crate::Status;
use crate::driver::{Details, Reading, Run, Step, ratio};
use crate::function::{Shared, Squared};
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, spectral_norm, vector};
use crate::operator::Measure;
use crate::stop::{Halt, Stop};

#[derive(Clone)]
pub struct LowRankModel<T> {
    pub measure: Arc<dyn Measure<T>>,
    pub y: Arc<[T]>,
    /// A norm or a ball, on the singular values. With none, `rank` is the constraint.
    pub penalty: Option<Shared<f64>>,
    pub rank: usize,
}

/// A matrix with its residual `y − A(X)`.
#[derive(Clone)]
pub struct Point<T> {
    pub svd: Svd<T>,
    pub residual: Vec<T>,
}

impl<T: Scalar> LowRankModel<T> {
    /// The prox on falling singular values.
    pub fn shrink(&self, s: &mut [f64], step: f64) {
        self.penalty.as_ref().inspect(|penalty| _ = penalty.prox(s, step));
        s.iter_mut().skip(self.rank).for_each(|s| *s = 0.0);
    }

    /// Moves `point` to `svd`.
    pub fn place(&self, svd: Svd<T>, point: &mut Point<T>) {
        self.measure.sample(svd.left(-1.0).as_ref(), svd.v.as_ref(), Some(&self.y), &mut point.residual);
        point.svd = svd;
    }

    pub fn point(&self, svd: Svd<T>) -> Point<T> {
        let mut point = Point { svd: Svd::zero(0, 0), residual: vector::zeros(self.y.len()) };
        self.place(svd, &mut point);
        point
    }

    pub fn objective(&self, point: &Point<T>) -> f64 {
        0.5 * vector::norm_squared(&point.residual)
            + self.penalty.as_ref().map_or(0.0, |penalty| penalty.value(&point.svd.s))
    }

    /// `√(‖GV‖² + ‖GᴴU‖²)` for the gradient `G`: about its part along the matrices of this rank. Below the bound on the
    /// rank a new direction is open too, so it is at least `‖G‖₂`.
    fn tangent_gradient(&self, svd: &Svd<T>, values: &[T]) -> f64 {
        let gradient = self.measure.back(values);
        let sides = [gradient.times(svd.v.as_ref()), gradient.adjoint_times(svd.u.as_ref())];
        let along = sides.iter().map(|side| matrix::inner(side, side)).sum::<f64>().sqrt();
        if svd.s.len() < self.rank { along.max(spectral_norm::estimate(&*gradient, 3)) } else { along }
    }
}

/// An algorithm for a [`LowRankModel`].
pub trait FactoredMethod<T>: Send {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt>;

    fn point(&self) -> &Point<T>;

    fn details(&self) -> Details;
}

/// A [`Run`] of a [`FactoredMethod`]. Under a bound on the rank there is no dual, and it has converged once the
/// tangent gradient is below `tolerance` times that of `Aᴴy`.
pub struct Factored<T> {
    model: LowRankModel<T>,
    method: Box<dyn FactoredMethod<T>>,
    tolerance: f64,
    at_zero: f64,
    objective: f64,
    /// The point of least objective.
    best: (Svd<T>, f64),
    dual: Option<SpectralDual<T>>,
    /// The relative tangent gradient, and its least value so far.
    gradient: (f64, f64),
    patience: Patience,
}

impl<T: Scalar> Factored<T> {
    pub fn new(model: LowRankModel<T>, method: Box<dyn FactoredMethod<T>>, tolerance: f64) -> Self {
        let (objective, at_zero) = (model.objective(method.point()), 0.5 * vector::norm_squared(&model.y));
        let dual = model
            .penalty
            .clone()
            .map(|penalty| SpectralDual::new(model.y.clone(), Arc::new(Squared), penalty, tolerance));
        let (best, gradient) = ((method.point().svd.clone(), objective), (1.0, f64::INFINITY));
        Self { model, method, tolerance, at_zero, objective, best, dual, gradient, patience: Patience::default() }
    }

    pub fn svd(&self) -> &Svd<T> {
        &self.best.0
    }

    /// The best point, and the dual point times `unit`.
    pub fn into_points(self, unit: f64) -> (Svd<T>, Option<Vec<T>>) {
        (self.best.0, self.dual.map(|dual| dual.into_point(unit)))
    }

    fn reading(&self, objective: f64, s: &[f64]) -> Reading {
        match self.dual.as_ref().zip(self.model.penalty.as_ref()) {
            Some((dual, penalty)) => Reading::certified(objective, dual.value, penalty.violation(s), self.at_zero),
            None => Reading::uncertified(objective),
        }
    }
}

impl<T: Scalar> Run for Factored<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.method.step(stop)?;
        let (point, step) = (self.method.point(), self.patience.steps + 1);
        let before = std::mem::replace(&mut self.objective, self.model.objective(point));
        let mut improved = self.objective < self.best.1 * (1.0 - 1e-15);
        if self.objective <= self.best.1 * (1.0 + 1e-14) {
            self.best = (point.svd.clone(), self.objective);
        }
        match &mut self.dual {
            // The gap is never below what a step still gains.
            Some(dual)
                if dual.is_due(
                    step,
                    before - self.objective <= self.tolerance * self.objective.max(1e-8 * self.at_zero),
                ) =>
            {
                let (back, bound) = (self.model.measure.back(&point.residual), dual.value);
                let candidate = Candidate { u: &point.residual, back: &*back, top: point.svd.v.as_ref() };
                dual.consider(step, &candidate, |dual| Reading::certified(self.best.1, dual, 0.0, self.at_zero), stop)?;
                improved |= dual.value > bound;
            }
            Some(_) => {}
            None => {
                let [left, whole] =
                    [&point.residual[..], &self.model.y].map(|values| self.model.tangent_gradient(&point.svd, values));
                let gradient = ratio(left, whole);
                improved |= gradient < self.gradient.1;
                self.gradient = (gradient, gradient.min(self.gradient.1));
                if gradient <= self.tolerance {
                    self.best = (point.svd.clone(), self.objective);
                    return Ok(Step::Last(Status::Converged));
                }
            }
        }
        Ok(self.patience.judge(Step::Moved, improved, 500))
    }

    fn current(&self) -> Reading {
        self.reading(self.objective, &self.method.point().svd.s)
    }

    fn best(&self) -> Reading {
        self.reading(self.best.1, &self.best.0.s)
    }

    /// Every method computes its residual from the factors, so only a dual point that has fallen behind needs work.
    fn confirm(&mut self) -> Reading {
        let (is_short, point) = (self.best().error() > self.tolerance, self.method.point());
        if let Some(dual) = self.dual.as_mut().filter(|_| is_short) {
            let back = self.model.measure.back(&point.residual);
            dual.finish(&Candidate { u: &point.residual, back: &*back, top: point.svd.v.as_ref() });
        }
        self.best()
    }

    fn details(&self) -> Details {
        let mut details = self.method.details();
        details.push(("rank", self.method.point().svd.s.len() as f64));
        details.extend(self.dual.is_none().then_some(("relative_gradient", self.gradient.0)));
        details
    }
}

//! A method on factors, with its certificate or its test of stationarity.

use std::sync::Arc;

use faer::MatRef;

use crate::Status;
use crate::certificate::{Candidate, Certificate, SpectralDual};
use crate::control::Details;
use crate::function::Squared;
use crate::linalg::matrix::{Block, Turned};
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, vector};
use crate::method::low_rank::{FactoredMethod, LowRankModel, Point};
use crate::method::{Run, StallTest, Step};
use crate::stop::{Halt, Stop};

/// A [`Run`] of a [`FactoredMethod`]. Where a bound on the rank holds the point there is no dual, and it has converged once
/// [`LowRankModel::relative_gradient`] is below `tolerance`.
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
    stall_test: StallTest,
}

impl<T: Scalar> Factored<T> {
    pub fn new(model: LowRankModel<T>, method: Box<dyn FactoredMethod<T>>, tolerance: f64) -> Self {
        let (objective, at_zero) = (model.objective(method.point()), 0.5 * vector::norm_squared(&model.y));
        let dual = model
            .penalty
            .clone()
            .map(|penalty| SpectralDual::new(model.y.clone(), Arc::new(Squared), penalty, tolerance));
        let (best, gradient) = ((method.point().svd.clone(), objective), (1.0, f64::INFINITY));
        Self { model, method, tolerance, at_zero, objective, best, dual, gradient, stall_test: StallTest::default() }
    }

    pub fn svd(&self) -> &Svd<T> {
        &self.best.0
    }

    /// The best point, and the dual point times `unit`.
    pub fn into_points(self, unit: f64) -> (Svd<T>, Option<Vec<T>>) {
        let dual = self.dual.filter(|_| !self.model.is_held(&self.best.0));
        (self.best.0, dual.map(|dual| dual.into_point(unit)))
    }

    fn certificate(&self, objective: f64, svd: &Svd<T>) -> Certificate {
        match self.dual.as_ref().filter(|_| !self.model.is_held(svd)).zip(self.model.penalty.as_ref()) {
            Some((dual, penalty)) => {
                Certificate::certified(objective, dual.value, penalty.violation(&svd.s), self.at_zero)
            }
            None => Certificate::uncertified(objective),
        }
    }
}

/// The gradient and the point's right vectors, or the adjoint and the left ones if those are shorter: each step of a
/// bound on the spectral norm reads all of them.
fn on_short_side<'a, T: Scalar>(
    model: &'a LowRankModel<T>,
    Point { svd, residual }: &'a Point<T>,
) -> (Box<dyn Block<T> + 'a>, MatRef<'a, T>) {
    let back = model.measure.back(residual);
    if svd.u.nrows() < svd.v.nrows() && back.dense().is_none() {
        (Box::new(Turned(back)), svd.u.as_ref())
    } else {
        (back, svd.v.as_ref())
    }
}

impl<T: Scalar> Run for Factored<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.method.step(stop)?;
        let (point, step) = (self.method.point(), self.stall_test.steps + 1);
        let before = std::mem::replace(&mut self.objective, self.model.objective(point));
        let mut improved = self.objective < self.best.1 * (1.0 - 1e-15);
        if self.objective <= self.best.1 * (1.0 + 1e-14) {
            self.best = (point.svd.clone(), self.objective);
        }
        match self.dual.as_mut().filter(|_| !self.model.is_held(&point.svd)) {
            // The gap is never below what a step still gains.
            Some(dual)
                if dual.is_due(
                    step,
                    before - self.objective <= self.tolerance * self.objective.max(1e-8 * self.at_zero),
                ) =>
            {
                let ((back, top), bound) = (on_short_side(&self.model, point), dual.value);
                let candidate = Candidate { u: &point.residual, back: &*back, top };
                dual.consider(
                    step,
                    &candidate,
                    |dual| Certificate::certified(self.best.1, dual, 0.0, self.at_zero),
                    stop,
                )?;
                improved |= dual.value > bound;
            }
            Some(_) => {}
            None => {
                let gradient = self.model.relative_gradient(point);
                improved |= gradient < self.gradient.1;
                self.gradient = (gradient, gradient.min(self.gradient.1));
                if gradient <= self.tolerance && self.objective.is_finite() {
                    self.best = (point.svd.clone(), self.objective);
                    return Ok(Step::Last(Status::Converged));
                }
            }
        }
        Ok(self.stall_test.count(Step::Moved, improved, 500))
    }

    fn current(&self) -> Certificate {
        self.certificate(self.objective, &self.method.point().svd)
    }

    fn best(&self) -> Certificate {
        self.certificate(self.best.1, &self.best.0)
    }

    /// Every method computes its residual from the factors, so only a dual point that has fallen behind needs work.
    fn confirm(&mut self) -> Certificate {
        let (is_short, point) =
            (self.best().error() > self.tolerance && !self.model.is_held(&self.best.0), self.method.point());
        if let Some(dual) = self.dual.as_mut().filter(|_| is_short) {
            let (back, top) = on_short_side(&self.model, point);
            dual.finish(&Candidate { u: &point.residual, back: &*back, top });
        }
        self.best()
    }

    fn details(&self) -> Details {
        let mut details = self.method.details();
        details.push(("rank", self.method.point().svd.s.len() as f64));
        details.extend(self.model.is_held(&self.method.point().svd).then_some(("relative_gradient", self.gradient.0)));
        details
    }
}

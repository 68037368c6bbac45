//! The stopping test of a composite problem whose dual points all have the value −∞.

use super::Certified;
use crate::Status;
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::function::Function;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::{Member, Run, Step};
use crate::stop::{Halt, Stop};

/// The residuals are measured at every step that is a multiple of this.
const PERIOD: u64 = 20;

/// A certified run that reports no gap while it has no finite dual value, and lets the residuals of the optimality
/// conditions decide if they stay within the tolerance for as long again as it took them to get there.
pub struct WithResiduals<T> {
    run: Certified<T>,
    tolerance: f64,
    steps: u64,
    /// The step since which the residuals have been small and no dual value finite.
    quiet_since: Option<u64>,
    /// Whether they have decided.
    pub has_decided: bool,
    is_infeasible: bool,
}

impl<T: Scalar> WithResiduals<T> {
    pub fn new(run: Certified<T>, tolerance: f64) -> Self {
        Self { run, tolerance, steps: 0, quiet_since: None, has_decided: false, is_infeasible: false }
    }

    /// The larger of `‖x − prox_{tg}(x + tAᴴu)‖/‖x‖` and `‖r − prox_{s·loss}(r + su)‖/‖r‖`, with `t` and `s` making
    /// the added term as long as the first.
    fn residual(&self) -> Option<f64> {
        let (model, iterate) = (self.run.model(), self.run.iterate()?);
        let (residual, u) = (model.residual_of(iterate.x), iterate.dual?);
        let fixed_point = |f: &dyn Function<T>, z: &[T], v: &[T], step: f64| {
            let mut moved = z.to_vec();
            vector::add_scaled(step, v, &mut moved);
            f.prox(&mut moved, step);
            ratio(vector::distance_squared(&moved, z).sqrt(), vector::norm(z))
        };
        let (image, u_length) = (vector::distance_squared(&model.y, &residual).sqrt(), vector::norm(u));
        // ‖Ax‖/‖x‖·‖u‖ stands for the length of Aᴴu, which itself tends to 0 where g is flat.
        let primal_step = vector::norm_squared(iterate.x) / (image * u_length);
        let steps = Some([primal_step, vector::norm(&residual) / u_length])
            .filter(|steps| steps.iter().all(|step| step.is_finite()))?;
        Some(fixed_point(&*model.penalty, iterate.x, &model.a.adjoint_of(u), steps[0]).max(fixed_point(
            &*model.loss,
            &residual,
            u,
            steps[1],
        )))
    }

    fn censor(&self, certificate: Certificate) -> Certificate {
        let has_no_bound = self.has_decided
            || self.is_infeasible
            || (certificate.dual == Some(0.0) && !self.run.has_finite_dual() && certificate.error() > self.tolerance);
        if has_no_bound { Certificate { dual: None, relative_gap: None, ..certificate } } else { certificate }
    }
}

impl<T: Scalar> Run for WithResiduals<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.run.step(stop)?;
        self.steps += 1;
        let (model, best) = (self.run.model(), self.run.best());
        // Between two sets the objective is 0 at any feasible point, so a positive dual value shows that there is none.
        if model.loss.is_indicator() && model.penalty.is_indicator() && best.infeasibility > self.tolerance {
            let answer = self.run.answer();
            let size = vector::norm(&answer.dual) * vector::norm(&model.residual_of(&answer.x(model.a.shape().1)));
            self.is_infeasible = best.dual.is_some_and(|dual| dual > 0.1 * size && dual > 0.0);
        }
        if self.steps.is_multiple_of(PERIOD) || step != Step::Moved {
            let is_quiet = !self.run.has_finite_dual()
                && best.infeasibility <= self.tolerance
                && self.residual().is_some_and(|residual| residual <= self.tolerance);
            self.quiet_since = is_quiet.then(|| self.quiet_since.unwrap_or(self.steps));
            self.has_decided = best.error() > self.tolerance
                && self.quiet_since.is_some_and(|since| self.steps >= 2 * since || step != Step::Moved);
        }
        Ok(match step {
            _ if self.is_infeasible => Step::Last(Status::Infeasible),
            _ if self.has_decided => Step::Last(Status::Converged),
            step => step,
        })
    }

    fn current(&self) -> Certificate {
        self.censor(self.run.current())
    }

    fn best(&self) -> Certificate {
        self.censor(self.run.best())
    }

    fn confirm(&mut self) -> Certificate {
        self.run.confirm();
        self.best()
    }

    fn details(&self) -> Details {
        self.run.details()
    }
}

impl<T: Scalar> Member<T> for WithResiduals<T> {
    fn answer(&self) -> Answer<T> {
        self.run.answer()
    }
}

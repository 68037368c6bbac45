//! The stopping test of plain least squares, which has no useful dual.

use crate::Status;
use crate::certificate::{Answer, Certificate, Model};
use crate::control::Details;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::{Member, Method, Run, StallTest, Step};
use crate::stop::{Halt, Stop};

/// A run that has converged once `‖Aᴴ(y − Ax)‖ ≤ tolerance·‖Aᴴy‖`.
pub struct Stationary<T> {
    model: Model<T>,
    method: Box<dyn Method<T>>,
    tolerance: f64,
    /// `‖Aᴴy‖`.
    reference: f64,
    objective: f64,
    gradient: f64,
    /// The point of least objective, and the least gradient seen.
    best: (Vec<T>, f64),
    least_gradient: f64,
    stall_test: StallTest,
}

impl<T: Scalar> Stationary<T> {
    pub fn new(model: Model<T>, x: Vec<T>, method: Box<dyn Method<T>>, tolerance: f64) -> Self {
        let (reference, objective) =
            (vector::norm(&model.a.adjoint_of(&model.y)), model.loss.value(&model.residual_of(&x)));
        let (gradient, stall_test) = (f64::INFINITY, StallTest::default());
        Self {
            model,
            method,
            tolerance,
            reference,
            objective,
            gradient,
            best: (x, objective),
            least_gradient: gradient,
            stall_test,
        }
    }
}

impl<T: Scalar> Run for Stationary<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.method.step(stop)?;
        let iterate = self.method.iterate();
        let relative = |correlation: &[T]| ratio(vector::norm(correlation), self.reference);
        (self.objective, self.gradient) = match (iterate.residual, iterate.correlation.map(relative)) {
            (Some(residual), Some(gradient)) if gradient > self.tolerance => {
                (self.model.loss.value(residual), gradient)
            }
            _ => {
                let residual = self.model.residual_of(iterate.x);
                (self.model.loss.value(&residual), relative(&self.model.a.adjoint_of(&residual)))
            }
        };
        let (has_converged, lowered) = (self.gradient <= self.tolerance, self.objective < self.best.1);
        if lowered || has_converged {
            self.best.0.copy_from_slice(iterate.x);
            self.best.1 = self.objective;
        }
        let improved = lowered || self.gradient < self.least_gradient;
        self.least_gradient = self.least_gradient.min(self.gradient);
        Ok(if has_converged {
            Step::Last(Status::Converged)
        } else {
            self.stall_test.count(step, improved, self.method.patience())
        })
    }

    fn current(&self) -> Certificate {
        Certificate::uncertified(self.objective)
    }

    fn best(&self) -> Certificate {
        Certificate::uncertified(self.best.1)
    }

    fn details(&self) -> Details {
        [self.method.details(), vec![("relative_gradient", self.gradient)]].concat()
    }
}

impl<T: Scalar> Member<T> for Stationary<T> {
    fn answer(&self) -> Answer<T> {
        Answer::new(&self.best.0, &[])
    }
}

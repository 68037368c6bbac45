//! A method under a certificate of the kind's own, for problems whose dual point no scaling makes feasible.

use super::deferred::Deferred;
use crate::certificate::{Certificate, Certifier, Model};
use crate::control::Details;
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Run, Step};
use crate::run::fallback::Outcome;
use crate::stop::{Halt, Stop};

/// Where a full certificate costs as much as a step, it is made at every step that is a multiple of this.
const PERIOD: u64 = 10;

/// A [`Run`] of any [`Method`] before a [`Certifier`].
pub struct CertifiedBy<T, J> {
    pub certifier: J,
    model: Model<T>,
    method: Deferred<T>,
    start: Vec<T>,
    least_errors: [f64; 3],
    tolerance: f64,
}

impl<T: Scalar, J: Certifier<T>> CertifiedBy<T, J> {
    pub fn new(certifier: J, algorithm: &Algorithm<T>, tolerance: f64, model: Model<T>, start: Vec<T>) -> Self {
        let method = Deferred::new(algorithm, &Context::new(model.a.clone(), tolerance, 1.0), &model);
        Self { certifier, model, method, start, least_errors: [f64::INFINITY; 3], tolerance }
    }
}

impl<T: Scalar, J: Certifier<T>> Run for CertifiedBy<T, J> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let is_routine =
            self.method.has_long_steps() || self.method.steps < PERIOD || self.method.steps.is_multiple_of(PERIOD);
        let (step, iterate) = self.method.step(&self.model, &self.start, stop)?;
        if let Some(status) = self.certifier.offer(&iterate, is_routine || step != Step::Moved) {
            return Ok(Step::Last(status));
        }
        // The start may be hard to beat for a while, so the current point's progress counts too.
        let current = self.certifier.current();
        let errors = [self.certifier.best().error(), current.error(), current.infeasibility];
        let improved = errors.iter().zip(&self.least_errors).any(|(error, least)| *error < 0.999 * least);
        for (least, error) in self.least_errors.iter_mut().zip(errors).filter(|_| improved) {
            *least = least.min(error);
        }
        let is_solved = errors[0] <= self.tolerance;
        self.method.count(&self.model, Outcome { step, improved, is_solved }, stop)
    }

    fn current(&self) -> Certificate {
        self.certifier.current()
    }

    fn best(&self) -> Certificate {
        self.certifier.best()
    }

    fn details(&self) -> Details {
        self.method.get().map(|method| method.details()).unwrap_or_default()
    }
}

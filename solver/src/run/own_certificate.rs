//! A method under a certificate of the kind's own, for problems whose dual point no scaling makes feasible.

use super::deferred::Deferred;
use crate::certificate::{Certificate, Certifier, Model};
use crate::control::Details;
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Run, StallTest, Step};
use crate::stop::{Halt, Stop};

/// A [`Run`] of any [`Method`] before a [`Certifier`].
pub struct CertifiedBy<T, J> {
    pub certifier: J,
    model: Model<T>,
    method: Deferred<T>,
    start: Vec<T>,
    least_errors: [f64; 3],
    stall_test: StallTest,
}

impl<T: Scalar, J: Certifier<T>> CertifiedBy<T, J> {
    pub fn new(certifier: J, algorithm: &Algorithm<T>, tolerance: f64, model: Model<T>, start: Vec<T>) -> Self {
        let method = Deferred::new(algorithm, &Context::new(model.a.clone(), tolerance, 1.0));
        Self { certifier, model, method, start, least_errors: [f64::INFINITY; 3], stall_test: StallTest::default() }
    }
}

impl<T: Scalar, J: Certifier<T>> Run for CertifiedBy<T, J> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let method = self.method.get_or_start(&self.model, &self.start, stop)?;
        let step = method.step(stop)?;
        if let Some(status) = self.certifier.offer(&method.iterate(), self.stall_test.steps + 1) {
            return Ok(Step::Last(status));
        }
        // The start may be hard to beat for a while, so the current point's progress counts too.
        let current = self.certifier.current();
        let errors = [self.certifier.best().error(), current.error(), current.infeasibility];
        let improved = errors.iter().zip(&self.least_errors).any(|(error, least)| *error < 0.999 * least);
        for (least, error) in self.least_errors.iter_mut().zip(errors).filter(|_| improved) {
            *least = least.min(error);
        }
        Ok(self.stall_test.count(step, improved, method.patience()))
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

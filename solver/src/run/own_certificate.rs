//! A method under a certificate of the kind's own, for problems whose dual point no scaling makes feasible.

use super::deferred::Deferred;
use crate::certificate::{Certificate, Certifier, Model};
use crate::control::Details;
use crate::linalg::Scalar;
use crate::method::{Method, Run, StallTest, Step};
use crate::stop::{Halt, Stop};

type Start<'a, T> = Box<dyn FnOnce(&Model<T>, &Stop) -> Result<Box<dyn Method<T>>, Halt> + 'a>;

/// A [`Run`] of any [`Method`] before a [`Certifier`].
pub struct CertifiedBy<'a, T, J> {
    pub certifier: J,
    model: Model<T>,
    method: Deferred<T, Start<'a, T>>,
    least_errors: [f64; 3],
    stall_test: StallTest,
}

impl<'a, T: Scalar, J: Certifier<T>> CertifiedBy<'a, T, J> {
    /// `start` sets the method up, inside the first step.
    pub fn new(
        certifier: J,
        model: Model<T>,
        start: impl FnOnce(&Model<T>, &Stop) -> Result<Box<dyn Method<T>>, Halt> + 'a,
    ) -> Self {
        Self {
            certifier,
            model,
            method: Deferred::new(Box::new(start)),
            least_errors: [f64::INFINITY; 3],
            stall_test: StallTest::default(),
        }
    }
}

impl<T: Scalar, J: Certifier<T>> Run for CertifiedBy<'_, T, J> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let method = self.method.get_or_start(|start| start(&self.model, stop))?;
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

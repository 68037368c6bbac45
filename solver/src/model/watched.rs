//! A method under a certificate of the kind's own, for problems whose dual point no scaling makes feasible.

use super::deferred::Deferred;
use super::{Iterate, Method, Model, Patience};
use crate::Status;
use crate::driver::{Details, Reading, Run, Step};
use crate::linalg::Scalar;
use crate::stop::{Halt, Stop};

/// Judges a method's iterates, and keeps what is to be returned.
pub trait Judge<T> {
    /// Takes the iterate of step `step`. Returns a status if it proves one, such as `Infeasible`.
    fn offer(&mut self, iterate: &Iterate<T>, step: u64) -> Option<Status>;

    fn current(&self) -> Reading;

    /// Computed from the very arrays that would be returned, so there is nothing to confirm.
    fn best(&self) -> Reading;
}

type Start<'a, T> = Box<dyn FnOnce(&Model<T>, &Stop) -> Result<Box<dyn Method<T>>, Halt> + 'a>;

/// A [`Run`] of any [`Method`] before a [`Judge`].
pub struct Watched<'a, T, J> {
    pub judge: J,
    model: Model<T>,
    method: Deferred<T, Start<'a, T>>,
    least_errors: [f64; 3],
    patience: Patience,
}

impl<'a, T: Scalar, J: Judge<T>> Watched<'a, T, J> {
    /// `start` sets the method up, inside the first step.
    pub fn new(
        judge: J,
        model: Model<T>,
        start: impl FnOnce(&Model<T>, &Stop) -> Result<Box<dyn Method<T>>, Halt> + 'a,
    ) -> Self {
        Self {
            judge,
            model,
            method: Deferred::new(Box::new(start)),
            least_errors: [f64::INFINITY; 3],
            patience: Patience::default(),
        }
    }
}

impl<T: Scalar, J: Judge<T>> Run for Watched<'_, T, J> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let method = self.method.get_or_start(|start| start(&self.model, stop))?;
        let step = method.step(stop)?;
        if let Some(status) = self.judge.offer(&method.iterate(), self.patience.steps + 1) {
            return Ok(Step::Last(status));
        }
        // The start may be hard to beat for a while, so the current point's progress counts too.
        let current = self.judge.current();
        let errors = [self.judge.best().error(), current.error(), current.infeasibility];
        let improved = errors.iter().zip(&self.least_errors).any(|(error, least)| *error < 0.999 * least);
        for (least, error) in self.least_errors.iter_mut().zip(errors).filter(|_| improved) {
            *least = least.min(error);
        }
        Ok(self.patience.judge(step, improved, method.patience()))
    }

    fn current(&self) -> Reading {
        self.judge.current()
    }

    fn best(&self) -> Reading {
        self.judge.best()
    }

    fn details(&self) -> Details {
        self.method.get().map(|method| method.details()).unwrap_or_default()
    }
}

//! A method under the certificate's watch.

use std::sync::Arc;

use super::deferred::Deferred;
use crate::certificate::{Answer, Certificate, Incumbent, Iterate, Model};
use crate::control::Details;
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Member, Method, Run, Step};
use crate::run::fallback::Outcome;
use crate::stop::{Halt, Stop};

/// A [`Run`] of any [`Method`].
pub struct Certified<T> {
    method: Deferred<T>,
    incumbent: Incumbent<T>,
    tolerance: f64,
    /// The dual bound is refreshed at every step that is a multiple of this.
    period: u64,
}

impl<T: Scalar> Certified<T> {
    pub fn new(algorithm: &Algorithm<T>, context: &Arc<Context<T>>, model: Model<T>, mut x: Vec<T>) -> Self {
        if model.penalty.violation(&x) > 0.0 {
            model.penalty.prox(&mut x, 0.0);
        }
        Self {
            method: Deferred::new(algorithm, context, &model),
            incumbent: Incumbent::new(model, &Iterate::at(&x)),
            tolerance: context.tolerance,
            period: 1,
        }
    }

    /// Refreshes the dual bound only at every `period`-th step, where it costs more than a step does.
    pub fn refreshing_every(self, period: u64) -> Self {
        Self { period, ..self }
    }

    /// Offers a dual point `u` with `v = Aᴴu`, which may certify the starting point before any step.
    pub fn offer_dual(&mut self, u: &[T], v: &[T], stop: &Stop) -> Result<(), Halt> {
        let x = self.incumbent.x.clone();
        self.incumbent.offer_dual(&Iterate { fresh: true, ..Iterate::at(&x).with_dual(u, v) }, stop).map(drop)
    }

    /// Takes `x` for the answer if it meets the tolerance too, and says whether it did.
    pub fn adopt(&mut self, x: &[T]) -> bool {
        self.incumbent.adopt(x, self.tolerance)
    }

    pub fn iterate(&self) -> Option<Iterate<'_, T>> {
        self.method.get().map(|method| method.iterate())
    }

    /// Whether the last step was the interior-point method's.
    pub fn is_interior(&self) -> bool {
        self.method.is_interior()
    }

    pub fn model(&self) -> &Model<T> {
        &self.incumbent.model
    }
}

impl<T: Scalar> Run for Certified<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let is_due = self.method.steps.is_multiple_of(self.period) || self.method.has_long_steps();
        let (step, iterate) = self.method.step(&self.incumbent.model, &self.incumbent.x, stop)?;
        let improved = self.incumbent.offer(&iterate, is_due || step != Step::Moved, stop)?;
        let is_solved = self.incumbent.is_solved(self.tolerance);
        self.method.count(&self.incumbent.model, Outcome { step, improved, is_solved }, stop)
    }

    fn current(&self) -> Certificate {
        self.incumbent.current()
    }

    fn best(&self) -> Certificate {
        self.incumbent.best()
    }

    fn confirm(&mut self) -> Certificate {
        self.incumbent.confirm()
    }

    fn details(&self) -> Details {
        self.method.get().map(|method| details_of(self.model(), method)).unwrap_or_default()
    }
}

/// A method's own figures, and what the penalty says of its point.
pub fn details_of<T: Scalar>(model: &Model<T>, method: &dyn Method<T>) -> Details {
    [method.details(), model.penalty.describe(method.iterate().x)].concat()
}

impl<T: Scalar> Member<T> for Certified<T> {
    fn answer(&self) -> Answer<T> {
        self.incumbent.answer()
    }
}

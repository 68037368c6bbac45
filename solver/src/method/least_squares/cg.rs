//! Conjugate gradients on the normal equations, with the columns as they are.

use crate::Status;
use crate::certificate::{Iterate, Model};
use crate::linalg::Scalar;
use crate::method::{Method, Setup, Spec, Step, start};
use crate::operator::iterative::Cgls;
use crate::stop::{Halt, Stop};

pub fn cg<T: Scalar>() -> Spec<T> {
    Spec::new("cg", "Conjugate gradients on the normal equations.", &[], |terms, _| {
        terms.least_squares().and(start(|setup| Ok(ConjugateGradients::new(setup))))
    })
}

struct ConjugateGradients<T>(Model<T>, Cgls<T>);

impl<T: Scalar> ConjugateGradients<T> {
    fn new(Setup { model, x, .. }: Setup<T>) -> Self {
        Self(model.clone(), Cgls::new(&*model.a, x.to_vec(), model.residual_of(x)))
    }
}

impl<T: Scalar> Method<T> for ConjugateGradients<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        self.1.step(&*self.0.a);
        Ok(if self.1.is_solved() { Step::Last(Status::Stalled) } else { Step::Moved })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let Cgls { x, residual, gradient, .. } = &self.1;
        Iterate::at(x).with_residual(residual).with_dual(residual, gradient)
    }
}

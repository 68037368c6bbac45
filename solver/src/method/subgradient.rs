//! The subgradient method, with steps `1/(‖A‖²√k)`.
//!
//! Nesterov, "Introductory lectures on convex optimization" (2004), section 3.2. The iterates never settle, but
//! their average does, and the same average of the loss's subgradients is the dual point.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::needs::Subgradients;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("subgradient", "Subgradient steps of size 1/√k. Reaches about 1e-2.", &[], |terms, _| {
        let (loss, penalty) = (terms.subgradients()?, terms.sparsity()?);
        start(|setup| Subgradient::new(setup, loss, penalty))
    })
}

pub struct Subgradient<T> {
    model: Model<T>,
    loss: Subgradients<T>,
    penalty: Sparsity,
    lipschitz: f64,
    steps: f64,
    x: Vec<T>,
    residual: Vec<T>,
    dual: Vec<T>,
    correlation: Vec<T>,
    subgradient: Vec<T>,
    mean_dual: Vec<T>,
    mean_correlation: Vec<T>,
}

impl<T: Scalar> Subgradient<T> {
    fn new(setup: Setup<T>, loss: Subgradients<T>, penalty: Sparsity) -> Result<Self, Halt> {
        let (residual, mut dual) = (setup.model.residual_of(setup.x), vector::zeros(setup.model.y.len()));
        loss(&residual, &mut dual);
        let correlation = setup.model.a.adjoint_of(&dual);
        // A loss with no curvature has, over the distance that is to be covered, about ‖u‖/‖r‖.
        let secant =
            Some(vector::norm(&dual) / vector::norm(&residual)).filter(|secant| secant.is_normal()).unwrap_or(1.0);
        let curvature = setup.model.loss.clone().smooth().map_or(secant, |loss| loss.lipschitz());
        Ok(Self {
            model: setup.model.clone(),
            lipschitz: curvature * setup.context.norm_squared(setup.stop)? + penalty.l2,
            loss,
            penalty,
            steps: 0.0,
            x: setup.x.to_vec(),
            subgradient: setup.x.to_vec(),
            mean_dual: dual.clone(),
            mean_correlation: correlation.clone(),
            residual,
            dual,
            correlation,
        })
    }

    fn step_size(&self) -> f64 {
        1.0 / (self.lipschitz * self.steps.sqrt())
    }
}

impl<T: Scalar> Method<T> for Subgradient<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        self.steps += 1.0;
        let step = self.step_size();
        self.penalty.subgradient(&self.x, &self.correlation, &mut self.subgradient);
        vector::blend(step, &self.correlation, -step, &mut self.subgradient);
        vector::add_scaled(1.0, &self.subgradient, &mut self.x);
        // A prox of step 0 projects on the sign constraint.
        self.penalty.prox(&mut self.x, 0.0);
        self.model.residual(&self.x, &mut self.residual);
        (self.loss)(&self.residual, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
        // Step k weighs k³ in the average.
        let weight = 4.0 / (self.steps + 3.0);
        vector::blend(weight, &self.dual, 1.0 - weight, &mut self.mean_dual);
        vector::blend(weight, &self.correlation, 1.0 - weight, &mut self.mean_correlation);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x).with_residual(&self.residual).with_dual(&self.mean_dual, &self.mean_correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}

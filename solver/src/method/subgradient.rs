//! The subgradient method, with steps `1/(‖A‖²√k)`.
//!
//! Nesterov, "Introductory lectures on convex optimization" (2004), section 3.2. The iterates never settle, but
//! their average does, and its residual is the dual point.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::{Method, Step};
use crate::stop::{Halt, Stop};

pub struct Subgradient<T> {
    model: Model<T>,
    penalty: Sparsity,
    lipschitz: f64,
    steps: f64,
    x: Vec<T>,
    residual: Vec<T>,
    correlation: Vec<T>,
    subgradient: Vec<T>,
    mean_residual: Vec<T>,
    mean_correlation: Vec<T>,
}

impl<T: Scalar> Subgradient<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (penalty, residual) = (setup.sparsity()?, setup.model.residual_of(setup.x));
        let correlation = setup.model.a.adjoint_of(&residual);
        Ok(Self {
            model: setup.model.clone(),
            lipschitz: setup.context.norm_squared(setup.stop)? + penalty.l2,
            penalty,
            steps: 0.0,
            x: setup.x.to_vec(),
            subgradient: setup.x.to_vec(),
            mean_residual: residual.clone(),
            mean_correlation: correlation.clone(),
            residual,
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
        self.model.a.adjoint(&self.residual, &mut self.correlation);
        // Step k weighs k³ in the average.
        let weight = 4.0 / (self.steps + 3.0);
        vector::blend(weight, &self.residual, 1.0 - weight, &mut self.mean_residual);
        vector::blend(weight, &self.correlation, 1.0 - weight, &mut self.mean_correlation);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x).with_residual(&self.residual).with_dual(&self.mean_residual, &self.mean_correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}

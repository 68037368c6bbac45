//! Iterative thresholding: gradient ascent on the dual of `g(x) + ‖x‖²/2τ` with `Ax = y`.
//!
//! Cai, Candès and Shen, "A singular value thresholding algorithm for matrix completion" (2010):
//!
//! ```text
//! x = prox_{τg}(τAᴴu)      u += δ·(y − Ax),  δ < 2/(τ‖A‖²)
//! ```
//!
//! The added term biases the answer by about `1/τ`, so `τ` doubles whenever the violation has fallen to the bias.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::needs::need;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("svt", "Iterative thresholding. Reaches about 1e-2.", &[], |terms, _| {
        need(terms.radius() == Some(0.0), "needs Ax = y").and(start(Uzawa::new))
    })
}

pub struct Uzawa<T> {
    model: Model<T>,
    norm_squared: f64,
    /// The `τ` at which the first step leaves 0.
    size: f64,
    tau: f64,
    x: Vec<T>,
    penalty_value: f64,
    residual: Vec<T>,
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Uzawa<T> {
    pub fn new(Setup { model, context, x, stop }: Setup<T>) -> Result<Self, Halt> {
        let (norm_squared, correlation) = (context.norm_squared(stop)?, model.a.adjoint_of(&model.y));
        let size = model.penalty.polar(&correlation).max(f64::MIN_POSITIVE.sqrt()) / norm_squared;
        let (residual, dual) = (model.y.to_vec(), vector::zeros(model.y.len()));
        Ok(Self {
            model: model.clone(),
            norm_squared,
            size,
            tau: size,
            x: x.to_vec(),
            penalty_value: 0.0,
            residual,
            dual,
            correlation,
        })
    }
}

impl<T: Scalar> Method<T> for Uzawa<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        vector::add_scaled(1.8 / (self.tau * self.norm_squared), &self.residual, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
        if self.model.loss.violation(&self.residual) <= 0.3 * self.size / self.tau {
            self.tau *= 2.0;
        }
        vector::combine(self.tau, &self.correlation, 0.0, &self.correlation, &mut self.x);
        self.penalty_value = self.model.penalty.prox(&mut self.x, self.tau);
        self.model.residual(&self.x, &mut self.residual);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x)
            .with_residual(&self.residual)
            .with_penalty_value(self.penalty_value)
            .with_dual(&self.dual, &self.correlation)
    }

    fn details(&self) -> Details {
        vec![("threshold", self.tau)]
    }
}

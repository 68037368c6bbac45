//! Douglas–Rachford splitting between the penalty `g` and the data term `h(x) = loss(y − Ax)`.
//!
//! Lions and Mercier, "Splitting algorithms for the sum of two nonlinear operators" (1979):
//!
//! ```text
//! x = prox_{γg}(z)      z += prox_{γh}(2x − z) − x
//! ```
//!
//! The prox of `h` is `p + Aᴴ(AAᴴ + σI)⁻¹(y − Ap)`, with `σ = 1/γ` for the squared loss and 0 for `Ax = y`.

use std::sync::Arc;

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::needs::need;
use crate::method::{Memory, Method, Spec, Step, start};
use crate::operator::Normal;
use crate::stop::{Halt, Stop};

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("douglas_rachford", "Reflections between the penalty and the data term.", &[], |terms, _| {
        need(
            terms.squared().is_ok() || terms.radius() == Some(0.0),
            "needs the squared error, or Ax = y with epsilon = 0",
        )?;
        start(DouglasRachford::new)
    })
    .holding(|a| Memory { own: 0.0, shared: a.factored() })
}

pub struct DouglasRachford<T> {
    model: Model<T>,
    normal: Arc<Normal<T>>,
    balance: Balance<T>,
    x: Vec<T>,
    /// `(z − x)/γ`, a subgradient of `g` at `x`. Unlike `z`, it keeps its meaning when `γ` changes.
    subgradient: Vec<T>,
    penalty_value: f64,
    residual: Vec<T>,
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> DouglasRachford<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (m, n) = setup.model.a.shape();
        Ok(Self {
            model: setup.model.clone(),
            normal: setup.context.normal(setup.stop)?,
            balance: Balance::new(first_step(setup, setup.context.norm_squared(setup.stop)?)),
            x: setup.x.to_vec(),
            subgradient: vector::zeros(n),
            penalty_value: 0.0,
            residual: vector::zeros(m),
            dual: vector::zeros(m),
            correlation: vector::zeros(n),
        })
    }

    /// `γ` and `σ`.
    fn steps(&self) -> (f64, f64) {
        let shift = self.normal.rounded(1.0 / self.balance.ratio);
        if self.model.loss.is_indicator() { (self.balance.ratio, 0.0) } else { (1.0 / shift, shift) }
    }
}

impl<T: Scalar> Method<T> for DouglasRachford<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (gamma, shift) = self.steps();
        let Self { model, x, subgradient, residual, dual, correlation, .. } = self;
        vector::blend(1.0, x, -gamma, subgradient);
        model.residual(subgradient, residual);
        vector::scale(1.0 / gamma, residual);
        self.normal.solve(shift, residual, dual, correlation, stop)?;

        // The new z is x + γAᴴu.
        vector::add_scaled(gamma, correlation, x);
        subgradient.copy_from_slice(x);
        self.penalty_value = model.penalty.prox(x, gamma);
        vector::blend(-1.0 / gamma, x, 1.0 / gamma, subgradient);
        self.balance.update(x, subgradient);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x).with_penalty_value(self.penalty_value).with_dual(&self.dual, &self.correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.steps().0)]
    }
}

//! ADMM on `Ax + r = y`, with the quadratic of the x-update linearised so that it needs no solve.
//!
//! Parikh and Boyd, "Proximal algorithms" (2014), section 4.4.2. With `τρ‖A‖² ≤ 1`:
//!
//! ```text
//! x = prox_{τg}(x + τAᴴ(u + ρ(y − Ax − r)))      r = prox_{loss/ρ}(y − Ax + u/ρ)      u += ρ(y − Ax − r)
//! ```

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("linearized_admm", "Alternating directions, with products in place of the solve.", &[], |_, _| {
        start(LinearizedAdmm::new)
    })
}

pub struct LinearizedAdmm<T> {
    model: Model<T>,
    norm: f64,
    balance: Balance<T>,
    x: Vec<T>,
    penalty_value: f64,
    residual: Vec<T>,
    /// `y − Ax − r`.
    mismatch: Vec<T>,
    multiplier: Vec<T>,
    /// `u + ρ(y − Ax − r)`, and its image under `Aᴴ`.
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> LinearizedAdmm<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (model, norm_squared) = (setup.model.clone(), setup.context.norm_squared(setup.stop)?);
        let (residual, zeros) = (model.residual_of(setup.x), vector::zeros(model.y.len()));
        Ok(Self {
            model,
            norm: norm_squared.sqrt(),
            balance: Balance::new(first_step(setup, norm_squared) * norm_squared.sqrt()),
            x: setup.x.to_vec(),
            penalty_value: 0.0,
            mismatch: residual.clone(),
            residual,
            multiplier: zeros.clone(),
            dual: zeros,
            correlation: setup.x.to_vec(),
        })
    }

    fn rho(&self) -> f64 {
        1.0 / (self.balance.ratio * self.norm)
    }
}

impl<T: Scalar> Method<T> for LinearizedAdmm<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let (rho, tau) = (self.rho(), self.balance.ratio / self.norm);
        vector::combine(1.0, &self.multiplier, rho, &self.mismatch, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
        vector::add_scaled(tau, &self.correlation, &mut self.x);
        self.penalty_value = self.model.penalty.prox(&mut self.x, tau);
        self.model.residual(&self.x, &mut self.residual);

        vector::combine(1.0, &self.residual, 1.0 / rho, &self.multiplier, &mut self.mismatch);
        self.model.loss.prox(&mut self.mismatch, 1.0 / rho);
        vector::blend(1.0, &self.residual, -1.0, &mut self.mismatch);
        vector::add_scaled(rho, &self.mismatch, &mut self.multiplier);
        self.balance.update(&self.x, &self.multiplier);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x)
            .with_residual(&self.residual)
            .with_penalty_value(self.penalty_value)
            .with_dual(&self.dual, &self.correlation)
    }

    fn details(&self) -> Details {
        vec![("rho", self.rho())]
    }
}

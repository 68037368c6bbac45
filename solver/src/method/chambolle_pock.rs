//! The primal–dual hybrid gradient method.
//!
//! Chambolle and Pock, "A first-order primal-dual algorithm for convex problems with applications to imaging"
//! (2011), over-relaxed as in Condat, "A primal-dual splitting method for convex optimization" (2013):
//!
//! ```text
//! x̃ = prox_{τg}(x + τAᴴu)      ũ = prox_{σ·loss*}(u + σ(y − A(2x̃ − x)))      (x, u) += ρ·((x̃, ũ) − (x, u))
//! ```

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, Step};
use crate::stop::{Halt, Stop};

const RELAXATION: f64 = 1.6;

#[derive(Clone)]
struct State<T> {
    x: Vec<T>,
    residual: Vec<T>,
    u: Vec<T>,
    correlation: Vec<T>,
}

pub struct ChambollePock<T> {
    model: Model<T>,
    norm: f64,
    /// `τ = ratio/‖A‖` and `σ = 1/(ratio·‖A‖)`.
    balance: Balance<T>,
    relaxed: State<T>,
    latest: State<T>,
    penalty_value: f64,
    work: Vec<T>,
}

impl<T: Scalar> ChambollePock<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (model, norm_squared) = (setup.model.clone(), setup.context.norm_squared(setup.stop)?);
        let (x, u) = (setup.x.to_vec(), vector::zeros(model.y.len()));
        let state = State { residual: model.residual_of(&x), correlation: vector::zeros(x.len()), x, u };
        let balance = Balance::new(first_step(setup, norm_squared) * norm_squared.sqrt());
        Ok(Self {
            model,
            norm: norm_squared.sqrt(),
            balance,
            work: state.u.clone(),
            latest: state.clone(),
            relaxed: state,
            penalty_value: 0.0,
        })
    }
}

impl<T: Scalar> Method<T> for ChambollePock<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let Self { model, relaxed: old, latest: new, .. } = self;
        let (tau, sigma) = (self.balance.ratio / self.norm, 1.0 / (self.balance.ratio * self.norm));
        vector::combine(1.0, &old.x, tau, &old.correlation, &mut new.x);
        self.penalty_value = model.penalty.prox(&mut new.x, tau);
        model.residual(&new.x, &mut new.residual);

        vector::combine(2.0 * sigma, &new.residual, -sigma, &old.residual, &mut new.u);
        vector::add_scaled(1.0, &old.u, &mut new.u);
        model.loss.prox_conjugate(&mut new.u, sigma, &mut self.work);
        model.a.adjoint(&new.u, &mut new.correlation);

        let parts = [
            (&new.x, &mut old.x),
            (&new.residual, &mut old.residual),
            (&new.u, &mut old.u),
            (&new.correlation, &mut old.correlation),
        ];
        parts.into_iter().for_each(|(new, old)| vector::blend(RELAXATION, new, 1.0 - RELAXATION, old));
        self.balance.update(&new.x, &new.u);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let State { x, residual, u, correlation } = &self.latest;
        Iterate::at(x).with_residual(residual).with_penalty_value(self.penalty_value).with_dual(u, correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.balance.ratio / self.norm)]
    }
}

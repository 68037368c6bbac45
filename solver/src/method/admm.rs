//! The alternating direction method of multipliers, on `min g(z) + loss(r)` with `x = z` and `Ax + r = y`.
//!
//! Boyd et al., "Distributed optimization and statistical learning via the alternating direction method of
//! multipliers" (2011). Splitting both terms off leaves a linear solve that serves every loss. Each constraint has
//! its own penalty, `1/τ` and `σ⁻¹/τ`, and multiplier, `v` and `u`:
//!
//! ```text
//! x = argmin σ‖x − z + τv‖² + ‖y − Ax − r + στu‖²      z = prox_{τg}(x + τv)      r = prox_{στ·loss}(y − Ax + στu)
//! ```

use std::sync::Arc;

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Ball, Class, Function};
use crate::linalg::{Scalar, vector};
use crate::method::{Memory, Method, SPLITTING_STEPS, Spec, Step, start};
use crate::operator::Normal;
use crate::stop::{Halt, Stop};

/// Over-relaxation, in the middle of the range from 1.5 to 1.8 that Boyd et al. advise.
const RELAXATION: f64 = 1.6;

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("admm", "Alternating directions, with a factored linear solve.", &[], |_, _| start(Admm::new))
        .holding(|a| Memory { own: 0.0, shared: a.factored() })
        .expecting(SPLITTING_STEPS)
}

/// A variable that has been split off, with its multiplier.
struct Split<T> {
    value: Vec<T>,
    multiplier: Vec<T>,
    balance: Balance<T>,
}

impl<T: Scalar> Split<T> {
    fn new(value: Vec<T>, step: f64) -> Self {
        Self { multiplier: vector::zeros(value.len()), value, balance: Balance::new(step) }
    }

    /// The prox and multiplier updates, given the `original` that it must come to equal. Returns `f` at the new value.
    fn follow(&mut self, original: &[T], f: &dyn Function<T>, step: f64) -> f64 {
        vector::blend(RELAXATION, original, 1.0 - RELAXATION, &mut self.value);
        vector::add_scaled(step, &self.multiplier, &mut self.value);
        self.multiplier.copy_from_slice(&self.value);
        let value = f.prox(&mut self.value, step);
        vector::blend(-1.0 / step, &self.value, 1.0 / step, &mut self.multiplier);
        self.balance.update(&self.value, &self.multiplier);
        value
    }
}

pub struct Admm<T> {
    model: Model<T>,
    normal: Arc<Normal<T>>,
    norm_squared: f64,
    z: Split<T>,
    r: Split<T>,
    penalty_value: f64,
    x: Vec<T>,
    residual: Vec<T>,
    /// The linear solve's multiplier and its image under `Aᴴ`: times `τ` during a step, and a dual point after it.
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Admm<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (model, norm_squared) = (setup.model.clone(), setup.context.norm_squared(setup.stop)?);
        let z = Split::new(setup.x.to_vec(), first_step(setup, norm_squared));
        let residual_step = match model.loss.clone().smooth() {
            Some(loss) => 1.0 / loss.lipschitz(),
            // An equation is to hold almost exactly from the first step.
            None if matches!(model.loss.class(), Class::Ball(Ball { radius: 0.0, .. })) => {
                z.balance.ratio * norm_squared * 1e-8
            }
            None => z.balance.ratio * norm_squared * 1e-2,
        };
        let mut residual = model.residual_of(setup.x);
        model.loss.prox(&mut residual, residual_step);
        Ok(Self {
            normal: setup.context.normal(setup.stop)?,
            norm_squared,
            z,
            r: Split::new(residual.clone(), residual_step),
            penalty_value: 0.0,
            x: setup.x.to_vec(),
            dual: vector::zeros(residual.len()),
            residual,
            correlation: vector::zeros(setup.x.len()),
            model,
        })
    }
}

impl<T: Scalar> Method<T> for Admm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let Self { model, z, r, x, residual, dual, correlation, .. } = self;
        let shift = self
            .normal
            .rounded((r.balance.ratio / z.balance.ratio).clamp(1e-8 * self.norm_squared, 1e4 * self.norm_squared));

        // The bounds on σ must bend one of the two steps. It is the second, unless the first is only a guess.
        let tau =
            if z.balance.is_one_sided && !r.balance.is_one_sided { r.balance.ratio / shift } else { z.balance.ratio };
        vector::combine(1.0, &z.value, -tau, &z.multiplier, x);
        model.residual(x, residual);
        vector::add_scaled(-1.0, &r.value, residual);
        vector::add_scaled(shift * tau, &r.multiplier, residual);
        vector::scale(tau, dual);
        vector::scale(tau, correlation);
        self.normal.solve(shift, residual, dual, correlation, stop)?;
        vector::add_scaled(1.0, correlation, x);
        vector::scale(1.0 / tau, dual);
        vector::scale(1.0 / tau, correlation);
        // The solve's own equation gives y − Ax with no further product.
        vector::combine(shift * tau, dual, -shift * tau, &r.multiplier, residual);
        vector::add_scaled(1.0, &r.value, residual);

        self.penalty_value = z.follow(x, &*model.penalty, tau);
        r.follow(residual, &*model.loss, shift * tau);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let point = Iterate::at(&self.z.value).with_penalty_value(self.penalty_value);
        // The solve's multiplier comes with its image, but only the prox's is sure to suit the loss's conjugate.
        match matches!(self.model.loss.class(), Class::Squared | Class::Ball(_)) {
            true => point.with_dual(&self.dual, &self.correlation),
            false => Iterate { dual: Some(&self.r.multiplier), ..point },
        }
    }

    fn details(&self) -> Details {
        vec![("rho", 1.0 / self.z.balance.ratio)]
    }
}

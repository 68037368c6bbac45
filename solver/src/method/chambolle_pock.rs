//! The primal–dual hybrid gradient method.
//!
//! Chambolle and Pock, "A first-order primal-dual algorithm for convex problems with applications to imaging"
//! (2011), over-relaxed as in Condat, "A primal-dual splitting method for convex optimization" (2013):
//!
//! ```text
//! x̃ = prox_{τg}(x + τAᴴu)      ũ = prox_{σ·loss*}(u + σ(y − A(x̃ + θ(x̃ − x))))      (x, u) += ρ·((x̃, ũ) − (x, u))
//! ```

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::fields::{Field, Form, Range};
use crate::linalg::{Scalar, vector};
use crate::method::{Method, SPLITTING_STEPS, Spec, Step, start};
use crate::stop::{Halt, Stop};

/// Over-relaxation, in the middle of the range from 1.5 to 1.8 that Boyd et al. advise.
const RELAXATION: f64 = 1.6;

const OPTIONS: &[Field] = &[
    Field::optional("theta", Form::Number, "The extrapolation θ; 1 by default."),
    Field::optional("tau", Form::Number, "A fixed primal step. By default the two steps are balanced as it goes."),
    Field::optional("sigma", Form::Number, "A fixed dual step. Either step alone sets the other, by τσ‖A‖² = 1."),
];

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("chambolle_pock", "The primal–dual hybrid gradient method.", OPTIONS, |_, options| {
        let theta = options.number("theta", Range(|theta| (0.0..=1.0).contains(&theta), "from 0 to 1"))?;
        let (tau, sigma) = (options.number("tau", Range::POSITIVE)?, options.number("sigma", Range::POSITIVE)?);
        start(move |setup| ChambollePock::new(setup, theta.unwrap_or(1.0), tau, sigma))
    })
    .expecting(SPLITTING_STEPS)
}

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
    theta: f64,
    /// The user's `τ` and `σ`.
    fixed: Option<(f64, f64)>,
    relaxed: State<T>,
    latest: State<T>,
    penalty_value: f64,
    work: Vec<T>,
}

impl<T: Scalar> ChambollePock<T> {
    fn steps(&self) -> (f64, f64) {
        self.fixed.unwrap_or((self.balance.ratio / self.norm, 1.0 / (self.balance.ratio * self.norm)))
    }

    fn new(setup: Setup<T>, theta: f64, tau: Option<f64>, sigma: Option<f64>) -> Result<Self, Halt> {
        let (model, norm_squared) = (setup.model.clone(), setup.context.norm_squared(setup.stop)?);
        let (x, u) = (setup.x.to_vec(), vector::zeros(model.y.len()));
        let state = State { residual: model.residual_of(&x), correlation: vector::zeros(x.len()), x, u };
        let balance = Balance::new(first_step(setup, norm_squared) * norm_squared.sqrt());
        let other = |step: f64| 1.0 / (step * norm_squared);
        let fixed = match (tau.map(|tau| tau * setup.context.curvature_unit), sigma) {
            (Some(tau), sigma) => Some((tau, sigma.unwrap_or(other(tau)))),
            (None, sigma) => sigma.map(|sigma| (other(sigma), sigma)),
        };
        Ok(Self {
            theta,
            fixed,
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
        let ((tau, sigma), theta) = (self.steps(), self.theta);
        let Self { model, relaxed: old, latest: new, .. } = self;
        vector::combine(1.0, &old.x, tau, &old.correlation, &mut new.x);
        self.penalty_value = model.penalty.prox(&mut new.x, tau);
        model.residual(&new.x, &mut new.residual);

        vector::combine((1.0 + theta) * sigma, &new.residual, -theta * sigma, &old.residual, &mut new.u);
        vector::add_scaled(1.0, &old.u, &mut new.u);
        model.loss.prox_conjugate(&mut new.u, sigma, &mut self.work);
        model.a.adjoint(&new.u, &mut new.correlation);

        let parts = [
            (&new.x, &mut old.x),
            (&new.residual, &mut old.residual),
            (&new.u, &mut old.u),
            (&new.correlation, &mut old.correlation),
        ];
        // Over-relaxation is known to converge only at θ = 1.
        let rho = if theta == 1.0 { RELAXATION } else { 1.0 };
        parts.into_iter().for_each(|(new, old)| vector::blend(rho, new, 1.0 - rho, old));
        self.balance.update(&new.x, &new.u);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let State { x, residual, u, correlation } = &self.latest;
        Iterate::at(x).with_residual(residual).with_penalty_value(self.penalty_value).with_dual(u, correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.steps().0)]
    }
}

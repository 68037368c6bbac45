//! The method of multipliers, and the penalty method that it improves on.
//!
//! Both minimise `g(x) + ρ/2·dist²(y − Ax + u/ρ, C)` by FISTA, warm-started, where `C` is the set that the residual
//! must lie in. The first then updates `u`, and so converges at a finite `ρ`. The second keeps `u = 0` and needs
//! `ρ → ∞`. See Wright and Ma, "High-dimensional data analysis with low-dimensional models" (2022), chapter 8.

use std::sync::Arc;

use super::Setup;
use super::proximal_gradient::{Options, ProximalGradient, Vectors};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::fields::{Field, Fields, Form, Range};
use crate::function::Envelope;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::needs::{Need, need};
use crate::method::{Method, Spec, Start, Step, Terms, start};
use crate::stop::{Halt, Stop};

const GROWTH: Field = Field::optional("growth", Form::Number, "The factor on ρ after each subproblem; 2 by default.");
const CEILING: Field = Field::optional("ceiling", Form::Number, "The most that ρ grows in all; 1000 by default.");

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new(
        "alm",
        "The method of multipliers, with FISTA for the subproblems.",
        &[GROWTH, CEILING],
        |terms, options| {
            // Multipliers converge at any ρ, and the subproblems only get harder as it grows.
            bind(terms, options, true, options.number("ceiling", AT_LEAST_ONE)?.unwrap_or(1e3))
        },
    )
}

pub fn continuation<T: Scalar>() -> Spec<T> {
    let about = "The quadratic penalty method, with FISTA for the subproblems.";
    // Beyond this growth the violation would be below rounding.
    Spec::new("continuation", about, &[GROWTH], |terms, options| bind(terms, options, false, 1e14))
}

const AT_LEAST_ONE: Range = Range(|value| value >= 1.0, "a number, 1 or above");

fn bind<T: Scalar>(terms: &Terms<T>, options: &Fields, with_multipliers: bool, ceiling: f64) -> Need<Start<T>> {
    need(terms.smooth().is_err(), "needs a constraint, or an f that is not smooth")?;
    let growth = options.number("growth", AT_LEAST_ONE)?.unwrap_or(2.0);
    start(move |setup| Ok(AugmentedLagrangian::new(setup, with_multipliers, growth, ceiling)))
}

/// A subproblem that takes longer than this goes on in the next step.
const MOST_INNER_STEPS: usize = 200;

pub struct AugmentedLagrangian<T> {
    model: Model<T>,
    tolerance: f64,
    /// `None` for the penalty method.
    multiplier: Option<Vec<T>>,
    rho: f64,
    growth: f64,
    ceiling: f64,
    inner: ProximalGradient<Vectors<T>>,
    /// Whether `inner` has solved its subproblem.
    solved: bool,
    inner_steps: usize,
}

impl<T: Scalar> AugmentedLagrangian<T> {
    fn new(setup: Setup<T>, with_multipliers: bool, growth: f64, ceiling: f64) -> Self {
        let model = setup.model.clone();
        // The first subproblem is the penalised one at a tenth of the λ that gives x = 0.
        let rho = Some(10.0 / model.penalty.polar(&model.a.adjoint_of(&model.y)))
            .filter(|rho| rho.is_normal())
            .unwrap_or(1.0);
        Self {
            inner: subproblem(&model, None, rho, setup.x),
            tolerance: setup.context.tolerance,
            multiplier: with_multipliers.then(|| vector::zeros(model.y.len())),
            rho,
            growth,
            ceiling: rho * ceiling,
            solved: false,
            inner_steps: 0,
            model,
        }
    }
}

fn subproblem<T: Scalar>(model: &Model<T>, u: Option<&[T]>, rho: f64, x: &[T]) -> ProximalGradient<Vectors<T>> {
    let mut y = model.y.to_vec();
    u.inspect(|u| vector::add_scaled(1.0 / rho, u, &mut y));
    let loss = Arc::new(Envelope::new(model.loss.clone(), rho));
    let smoothed = Model { y: y.into(), loss: loss.clone(), ..model.clone() };
    ProximalGradient::new(Vectors::new(&smoothed, loss, x), Options::FISTA)
}

impl<T: Scalar> Method<T> for AugmentedLagrangian<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.solved {
            if let Some(multiplier) = &mut self.multiplier {
                multiplier.copy_from_slice(self.inner.problem.dual().0);
            }
            self.rho = (self.growth * self.rho).min(self.ceiling);
            self.inner = subproblem(&self.model, self.multiplier.as_deref(), self.rho, self.inner.iterate().x);
        }
        let size = self.rho * vector::norm(&self.model.y);
        (self.solved, self.inner_steps) = (false, 0);
        while !self.solved && self.inner_steps < MOST_INNER_STEPS {
            stop.check()?;
            let stationarity = self.inner.advance(stop)? / self.inner.step_size();
            // Solve to an accuracy in step with the violation that is left, which is ‖u⁺ − u‖/ρ.
            let (u, correlation) = self.inner.problem.dual();
            let moved = self.multiplier.as_ref().map_or(vector::norm(u), |old| vector::distance_squared(u, old).sqrt());
            let accuracy = 0.1 * ratio(moved, size).max(0.1 * self.tolerance);
            // Where g is flat Aᴴu tends to 0, and a hundredth of ‖A‖‖u‖ stands in for its size.
            let least = 0.01 * vector::norm(u) / (self.rho * self.inner.step_size()).sqrt();
            self.solved = stationarity <= accuracy * vector::norm(correlation).max(least);
            self.inner_steps += 1;
        }
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { residual: None, ..self.inner.iterate() }
    }

    fn details(&self) -> Details {
        vec![("rho", self.rho), ("inner_iterations", self.inner_steps as f64)]
    }

    fn patience(&self) -> u64 {
        300
    }
}

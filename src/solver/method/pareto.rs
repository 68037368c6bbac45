//! Basis pursuit and its denoising form, as a search for the `λ` whose lasso has the required residual.
//!
//! Van den Berg and Friedlander, "Probing the Pareto frontier for basis pursuit solutions" (2008), with coordinate
//! descent for the lasso. While the support stays fixed `‖r‖²` is linear in `λ²`, so the secant step is then exact.

use super::Setup;
use super::cd::CoordinateDescent;
use crate::solver::Status;
use crate::solver::driver::{Details, Step};
use crate::solver::function::Sparsity;
use crate::solver::linalg::{Scalar, vector};
use crate::solver::model::{Follower, Iterate, Method, Model};
use crate::solver::stop::{Halt, Stop};

/// The most that `λ` changes at once. Each lasso then starts near its solution.
const STRIDE: f64 = 4.0;

pub struct Pareto<T> {
    model: Model<T>,
    norm: Sparsity,
    radius: f64,
    tolerance: f64,
    lasso: CoordinateDescent<T>,
    lambda: f64,
    lambda_max: f64,
    /// `λ` and `‖r‖` of the last lasso solved.
    previous: (f64, f64),
    /// The steps spent on the current lasso.
    steps: usize,
    /// The point where the current piece of the path meets `Ax = y`, if it does.
    end: Option<Vec<T>>,
}

impl<T: Scalar> Pareto<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (model, norm, tolerance) = (setup.model.clone(), setup.sparsity()?, setup.context.tolerance);
        let (columns, zero) = (setup.context.columns(&norm), vector::zeros(setup.x.len()));
        let lasso = CoordinateDescent::new(columns, model.y.clone(), norm.with_lambda(0.0), &zero, 0.1 * tolerance);
        let (mut lasso, size) = (lasso.for_series(8), vector::norm(&model.y));
        let lambda_max = norm.dual_norm(lasso.correlation());
        lasso.set_lambda(lambda_max / STRIDE);
        let (radius, previous) = (setup.radius().unwrap_or(0.0), (lambda_max, size));
        Ok(Self {
            model,
            norm,
            radius,
            tolerance,
            lasso,
            lambda: lambda_max / STRIDE,
            lambda_max,
            previous,
            steps: 0,
            end: None,
        })
    }

    /// The next `λ`, once the lasso at this one is solved as well as its distance from the root deserves.
    fn next_lambda(&mut self) -> Option<f64> {
        let (lambda, misfit) = (self.lambda, vector::norm(self.lasso.residual()));
        let violation = self.norm.dual_norm(self.lasso.correlation()) / lambda - 1.0;
        let allowed = (0.02 * (misfit - self.radius).abs() / misfit).max(0.3 * self.tolerance);
        if violation > allowed && self.steps < 12 {
            return None;
        }
        let (old_lambda, old_misfit) = std::mem::replace(&mut self.previous, (lambda, misfit));
        let slope = (misfit.powi(2) - old_misfit.powi(2)) / (lambda.powi(2) - old_lambda.powi(2));
        // ‖r‖/λ never grows with λ, which bounds the slope and gives a step that cannot overshoot.
        let steepest = (misfit / lambda).powi(2);
        let slope = if slope >= 0.0 { slope.clamp(1e-6 * steepest, steepest) } else { steepest };
        let next = (lambda.powi(2) + (self.radius.powi(2) - misfit.powi(2)) / slope).max(0.0).sqrt();
        Some(next.max(lambda / STRIDE).min(lambda * STRIDE))
    }

    /// Follows the current piece of the path to `λ = 0`.
    fn path_end(&self) -> Option<Vec<T>> {
        let (x, mut end) = (self.lasso.iterate().x, self.lasso.tangent()?);
        vector::blend(1.0, x, self.lambda, &mut end);
        let rounding = 1e-11 * vector::norm_max(&end);
        for (end, _) in end.iter_mut().zip(x).filter(|(end, x)| end.modulus() <= rounding.max(1e-7 * x.modulus())) {
            *end = T::ZERO;
        }
        let violation =
            self.model.loss.violation(&self.model.residual_of(&end)).max(self.model.penalty.violation(&end));
        (violation <= self.tolerance.min(1e-9)).then_some(end)
    }
}

impl<T: Scalar> Method<T> for Pareto<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.steps > 0
            && let Some(lambda) = self.next_lambda()
        {
            (self.lambda, self.steps) = (lambda, 0);
            self.lasso.leap(lambda);
        }
        self.lasso.step(stop)?;
        self.steps += 1;
        self.end = if self.radius == 0.0 { self.path_end() } else { None };
        Ok(if self.lambda > 1e-15 * self.lambda_max { Step::Moved } else { Step::Last(Status::Stalled) })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let lasso = self.lasso.iterate();
        match &self.end {
            Some(x) => Iterate { x, residual: None, ..lasso },
            None => lasso,
        }
    }

    fn details(&self) -> Details {
        vec![("lambda_ratio", self.lambda / self.lambda_max)]
    }

    fn patience(&self) -> u64 {
        60
    }
}

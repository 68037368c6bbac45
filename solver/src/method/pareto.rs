//! The constrained ℓ1 problems, as a search for the `λ` whose lasso has the required residual or norm.
//!
//! Van den Berg and Friedlander, "Probing the Pareto frontier for basis pursuit solutions" (2008), with coordinate
//! descent for the lasso. While the support stays fixed `‖r‖²` is linear in `λ²` and `‖x‖₁` in `λ`, so a secant
//! step is then exact.

use std::sync::Arc;

use super::admm::Admm;
use super::cd::CoordinateDescent;
use super::{Context, Setup};
use crate::Status;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Class, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::cd::Columns;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

/// The most that `λ` changes at once. Each lasso then starts near its solution.
const STRIDE: f64 = 4.0;

/// Below this share of `lambda_max`, rounding in the residual spoils the dual point `r/λ`. A constraint on the residual
/// that is still open there has ill-conditioned rows, and goes to ADMM, whose linear solve takes those out.
const FLOOR: f64 = 1e-9;

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("pareto", "Finds the λ whose lasso meets the constraint, by coordinate descent.", &[], |terms, _| {
        let (bound, norm) = match terms.penalty.class() {
            Class::L1Ball(ball) => terms.squared().map(|()| (Bound::Norm(ball.radius), Sparsity::l1(1.0)))?,
            _ => terms.pursuit().map(|(radius, norm)| (Bound::Residual(radius), norm))?,
        };
        terms.columns()?;
        start(move |setup| Pareto::new(setup, bound, norm))
    })
    .holding(super::cd::memory)
}

/// What the lasso's solution must meet.
#[derive(Clone, Copy, PartialEq)]
enum Bound {
    Residual(f64),
    Norm(f64),
}

pub struct Pareto<T> {
    context: Arc<Context<T>>,
    model: Model<T>,
    norm: Sparsity,
    bound: Bound,
    tolerance: f64,
    lasso: CoordinateDescent<T>,
    lambda: f64,
    lambda_max: f64,
    /// `λ` and the bounded quantity, for the last lasso solved.
    previous: (f64, f64),
    /// The steps spent on the current lasso.
    steps: usize,
    /// The point where the current piece of the path meets `Ax = y`, if it does.
    end: Option<Vec<T>>,
    fallback: Option<Admm<T>>,
}

impl<T: Scalar> Pareto<T> {
    fn new(setup: Setup<T>, bound: Bound, norm: Sparsity) -> Result<Self, Halt> {
        let (context, model, tolerance) = (setup.context.clone(), setup.model.clone(), setup.context.tolerance);
        let at_zero = if let Bound::Residual(_) = bound { vector::norm(&model.y) } else { 0.0 };
        let (columns, zero) = (Columns::of(&context, &norm)?, vector::zeros(setup.x.len()));
        let mut lasso = CoordinateDescent::new(columns, model.y.clone(), norm.with_lambda(0.0), &zero, 0.1 * tolerance)
            .for_series(8);
        let lambda_max = norm.dual_norm(lasso.correlation());
        let (lambda, previous) = (lambda_max / STRIDE, (lambda_max, at_zero));
        lasso.set_lambda(lambda);
        Ok(Self {
            context,
            model,
            norm,
            bound,
            tolerance,
            lasso,
            lambda,
            lambda_max,
            previous,
            steps: 0,
            end: None,
            fallback: None,
        })
    }

    /// The next `λ`, once the lasso at this one is solved as well as its distance from the root deserves.
    fn next_lambda(&mut self) -> Option<f64> {
        let (lambda, (old_lambda, old)) = (self.lambda, self.previous);
        let (now, wanted) = match self.bound {
            Bound::Residual(radius) => (vector::norm(self.lasso.residual()), radius),
            Bound::Norm(radius) => (vector::norm_l1(self.lasso.iterate().x), radius),
        };
        let violation = self.norm.dual_norm(self.lasso.correlation()) / lambda - 1.0;
        if violation > (0.02 * (now - wanted).abs() / now.max(wanted)).max(0.3 * self.tolerance) && self.steps < 12 {
            return None;
        }
        let next = match self.bound {
            Bound::Residual(_) => {
                // ‖r‖/λ never grows with λ, which bounds the slope and gives a step that cannot overshoot.
                let (slope, steepest) =
                    ((now * now - old * old) / (lambda.powi(2) - old_lambda.powi(2)), (now / lambda).powi(2));
                let slope = if slope >= 0.0 { slope.max(1e-6 * steepest).min(steepest) } else { steepest };
                (lambda.powi(2) + (wanted * wanted - now * now) / slope).max(0.0).sqrt()
            }
            Bound::Norm(_) => match (now - old) / (old_lambda - lambda) {
                slope if slope > 0.0 && slope.is_finite() => lambda + (now - wanted) / slope,
                _ => lambda * (now / wanted).min(2.0),
            },
        };
        self.previous = (lambda, now);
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
        if let Some(admm) = &mut self.fallback {
            return admm.step(stop);
        }
        if self.steps > 0
            && let Some(lambda) = self.next_lambda()
        {
            if lambda < FLOOR * self.lambda_max && matches!(self.bound, Bound::Residual(_)) {
                let setup = Setup { context: &self.context, model: &self.model, x: self.lasso.iterate().x, stop };
                return self.fallback.insert(Admm::new(setup)?).step(stop);
            }
            (self.lambda, self.steps) = (lambda, 0);
            self.lasso.leap(lambda);
        }
        self.lasso.step(stop)?;
        self.steps += 1;
        self.end = if self.bound == Bound::Residual(0.0) { self.path_end() } else { None };
        Ok(if self.lambda > 1e-16 * self.lambda_max { Step::Moved } else { Step::Last(Status::Stalled) })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        match (&self.fallback, &self.end) {
            (Some(admm), _) => admm.iterate(),
            (None, Some(x)) => Iterate { x, residual: None, ..self.lasso.iterate() },
            (None, None) => self.lasso.iterate(),
        }
    }

    fn details(&self) -> Details {
        vec![("lambda_ratio", self.lambda / self.lambda_max), ("fallback", f64::from(self.fallback.is_some()))]
    }

    fn work(&self) -> Option<usize> {
        self.fallback.as_ref().map_or(self.lasso.work(), Admm::work)
    }

    fn patience(&self) -> u64 {
        self.fallback.as_ref().map_or(100, Admm::patience)
    }
}

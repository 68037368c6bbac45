//! The lasso along falling values of `λ`, each point with its own certificate.

use std::sync::Arc;

use super::Total;
use super::certified::details_of;
use crate::Status;
use crate::certificate::{Answer, Certificate, Incumbent, Iterate, Model};
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::Scalar;
use crate::method::homotopy::Homotopy;
use crate::method::{Algorithm, Method, PathMethod, Run, Step};
use crate::run::driver::Limits;
use crate::run::fallback::{Fallback, Outcome};
use crate::stop::{Halt, Stop};

/// The points of a path that are finished.
pub struct Points<T> {
    model: Model<T>,
    penalty: Sparsity,
    /// False for least-angle regression, whose points need not solve any lasso.
    certifies: bool,
    pub answers: Vec<Answer<T>>,
    pub lambdas: Vec<f64>,
    total: Total,
}

impl<T: Scalar> Points<T> {
    fn new(model: Model<T>, penalty: Sparsity, certifies: bool) -> Self {
        let total = if certifies { Total::EMPTY } else { Total(Certificate::uncertified(0.0)) };
        Self { model, penalty, certifies, answers: Vec::new(), lambdas: Vec::new(), total }
    }

    fn incumbent(&self, lambda: f64, first: &Iterate<T>) -> Incumbent<T> {
        Incumbent::new(Model { penalty: Arc::new(self.penalty.with_lambda(lambda)), ..self.model.clone() }, first)
    }

    fn push(&mut self, lambda: f64, incumbent: &mut Incumbent<T>) {
        self.total = self.total.plus(incumbent.confirm());
        self.answers.push(incumbent.answer());
        self.lambdas.push(lambda);
    }
}

/// A run that yields the points of a path.
pub trait PathRun<T>: Run + Send {
    fn points(&self) -> &Points<T>;
}

impl<T: Scalar> PathRun<T> for Path<T> {
    fn points(&self) -> &Points<T> {
        &self.points
    }
}

impl<T: Scalar> PathRun<T> for Knots<T> {
    fn points(&self) -> &Points<T> {
        &self.points
    }
}

/// The point in hand.
struct GridPoint<T> {
    incumbent: Incumbent<T>,
    fallback: Fallback<T>,
    steps: u64,
}

/// The path on a given grid. A step is one of the method's, and `max_iterations` applies to each point.
pub struct Path<T> {
    points: Points<T>,
    method: Box<dyn PathMethod<T>>,
    /// Falling.
    grid: Vec<f64>,
    limits: Limits,
    /// The point in hand.
    point: Option<GridPoint<T>>,
    algorithm: Algorithm<T>,
    status: Status,
}

impl<T: Scalar> Path<T> {
    pub fn new(
        algorithm: &Algorithm<T>,
        limits: Limits,
        model: Model<T>,
        penalty: Sparsity,
        grid: Vec<f64>,
        method: Box<dyn PathMethod<T>>,
        certifies: bool,
    ) -> Self {
        Self {
            points: Points::new(model, penalty, certifies),
            method,
            grid,
            limits,
            point: None,
            algorithm: algorithm.clone(),
            status: Status::Converged,
        }
    }
}

impl<T: Scalar> Run for Path<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let Some(&lambda) = self.grid.get(self.points.answers.len()) else { return Ok(Step::Last(self.status)) };
        let tolerance = self.limits.tolerance;
        let GridPoint { incumbent, fallback, steps } = self.point.get_or_insert_with(|| {
            self.method.set_lambda(lambda);
            let incumbent = self.points.incumbent(lambda, &self.method.iterate());
            GridPoint { fallback: Fallback::new(&self.algorithm, tolerance, &incumbent.model), incumbent, steps: 0 }
        });
        stop.check()?;
        let method = fallback.take_turn(&incumbent.model, stop)?.unwrap_or(&mut *self.method);
        let step = method.step(stop)?;
        *steps += 1;
        let ended = if self.points.certifies {
            let improved = incumbent.offer(&method.iterate(), true, stop)?;
            let is_solved = incumbent.is_solved(tolerance);
            match fallback.count(Some(&*self.method), &incumbent.model, Outcome { step, improved, is_solved }, stop)? {
                _ if is_solved => Some(Status::Converged),
                Step::Last(_) => Some(Status::Stalled),
                Step::Moved => (!incumbent.current().objective.is_finite()).then_some(Status::Stalled),
            }
        } else {
            *incumbent = self.points.incumbent(lambda, &method.iterate());
            if let Step::Last(status) = step { Some(status) } else { None }
        };
        if let Some(status) = ended.or((*steps >= self.limits.max_iterations).then_some(Status::IterationLimit)) {
            self.points.push(lambda, incumbent);
            self.point = None;
            self.status = if self.status == Status::Converged { status } else { self.status };
        }
        Ok(if self.points.answers.len() == self.grid.len() { Step::Last(self.status) } else { Step::Moved })
    }

    /// The points that are still to come count as `x = 0`, which is how they would be returned.
    fn current(&self) -> Certificate {
        let at_zero =
            self.points.model.loss.value(&self.points.model.y) * (self.grid.len() - self.points.answers.len()) as f64;
        self.points.total.plus(Certificate::certified(at_zero, 0.0, 0.0, at_zero)).0
    }

    fn details(&self) -> Details {
        [details_of(&self.points.model, &*self.method), vec![("points_solved", self.points.answers.len() as f64)]]
            .concat()
    }

    fn is_series(&self) -> bool {
        true
    }
}

/// The path at its exact knots, from `lambda_max` down to 0.
pub struct Knots<T> {
    points: Points<T>,
    homotopy: Homotopy<T>,
    max_iterations: u64,
    steps: u64,
}

impl<T: Scalar> Knots<T> {
    /// `homotopy` aims at `λ = 0`.
    pub fn new(limits: Limits, model: Model<T>, penalty: Sparsity, homotopy: Homotopy<T>, certifies: bool) -> Self {
        Self {
            points: Points::new(model, penalty, certifies),
            homotopy,
            max_iterations: limits.max_iterations,
            steps: 0,
        }
    }
}

impl<T: Scalar> Run for Knots<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.homotopy.step(stop)?;
        self.steps += 1;
        let lambda = self.homotopy.lambda();
        if self.points.lambdas.last() != Some(&lambda) {
            self.homotopy.correct();
            let iterate = Iterate { fresh: true, ..self.homotopy.iterate() };
            let mut incumbent = self.points.incumbent(lambda, &iterate);
            if self.points.certifies {
                incumbent.offer_dual(&iterate, stop)?;
            }
            self.points.push(lambda, &mut incumbent);
        }
        Ok(if step == Step::Moved && self.steps >= self.max_iterations {
            Step::Last(Status::IterationLimit)
        } else {
            step
        })
    }

    fn current(&self) -> Certificate {
        self.points.total.0
    }

    fn details(&self) -> Details {
        [details_of(&self.points.model, &self.homotopy), vec![("points_solved", self.points.answers.len() as f64)]]
            .concat()
    }

    fn is_series(&self) -> bool {
        true
    }
}

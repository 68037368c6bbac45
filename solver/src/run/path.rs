//! The lasso along falling values of `λ`, each point with its own certificate.

use std::sync::Arc;

use super::Total;
use super::certified::details_of;
use crate::Status;
use crate::certificate::{Answer, Certificate, Incumbent, Iterate, Model};
use crate::control::Details;
use crate::function::{Function, Penalties, Sparsity};
use crate::linalg::Scalar;
use crate::method::homotopy::Homotopy;
use crate::method::{Algorithm, Method, PathMethod, Run, Step};
use crate::run::driver::Limits;
use crate::run::fallback::{Fallback, Outcome};
use crate::stop::{Halt, Stop};

/// The points of a path that are finished.
pub struct Points<T> {
    model: Model<T>,
    /// The loss at `x = 0`, and its least value.
    extremes: (f64, f64),
    penalties: Penalties,
    /// False for least-angle regression, whose points need not solve any lasso.
    certifies: bool,
    pub answers: Vec<Answer<T>>,
    /// Their dual points end to end, if those are kept. They are often larger than the data, and are never copied.
    pub duals: Option<Vec<T>>,
    pub lambdas: Vec<f64>,
    total: Total,
    /// The first point at which the loss was all but gone.
    pub saturated: Option<usize>,
}

impl<T: Scalar> Points<T> {
    pub fn new(model: Model<T>, penalties: Penalties, certifies: bool, keeps_duals: bool) -> Self {
        let has_dual = certifies && penalties.concave.is_none();
        Self {
            total: if has_dual { Total::EMPTY } else { Total(Certificate::uncertified(0.0)) },
            extremes: (model.loss.value(&model.y), model.loss.least()),
            model,
            penalties,
            certifies,
            answers: Vec::new(),
            duals: (has_dual && keeps_duals).then(Vec::new),
            lambdas: Vec::new(),
            saturated: None,
        }
    }

    fn incumbent(&self, penalty: &Sparsity, first: &Iterate<T>) -> Incumbent<T> {
        let model = Model { penalty: Arc::new(penalty.clone()), ..self.model.clone() };
        Incumbent::with_extremes(model, first, self.extremes)
    }

    /// The incumbent's certificate; under a concave penalty, the true objective at its point.
    fn certificate(&self, lambda: f64, incumbent: &Incumbent<T>) -> Certificate {
        let (best, x) = (incumbent.best(), &incumbent.x);
        let Some(tangent) = self.penalties.tangent(lambda, x) else { return best };
        let loss = best.objective - incumbent.model.penalty.value(x);
        Certificate::uncertified(loss + tangent.penalty.value(x) + tangent.excess)
    }

    fn push(&mut self, lambda: f64, incumbent: &mut Incumbent<T>) {
        incumbent.confirm();
        self.total = self.total.plus(self.certificate(lambda, incumbent));
        self.answers.push(Answer::new(&incumbent.x, &[]));
        self.duals.iter_mut().for_each(|duals| duals.extend_from_slice(&incumbent.u));
        self.lambdas.push(lambda);
    }
}

/// A run that yields the points of a path.
pub trait PathRun<T>: Run + Send {
    fn points(&self) -> &Points<T>;

    /// Counts the point in hand as finished, as it stands, and frees all else.
    fn close(self: Box<Self>) -> Points<T>;
}

impl<T: Scalar> PathRun<T> for Path<T> {
    fn points(&self) -> &Points<T> {
        &self.points
    }

    fn close(mut self: Box<Self>) -> Points<T> {
        if let Some(mut point) = self.point.take() {
            self.points.push(self.grid[self.points.answers.len()], &mut point.incumbent);
        }
        self.points
    }
}

impl<T: Scalar> PathRun<T> for Knots<T> {
    fn close(self: Box<Self>) -> Points<T> {
        self.points
    }

    fn points(&self) -> &Points<T> {
        &self.points
    }
}

/// The point in hand.
struct GridPoint<T> {
    penalty: Sparsity,
    incumbent: Incumbent<T>,
    fallback: Fallback<T>,
    steps: u64,
}

/// What to do once the loss has come all but [`SATURATED`] of the way from its value at `x = 0` to its least.
#[derive(Clone, Copy, PartialEq)]
pub enum Saturation {
    Ignore,
    Note,
    End,
}

/// As glmnet has it.
pub const SATURATED: f64 = 1e-3;

/// The path on a given grid. A step is one of the method's, and `max_iterations` applies to each point.
///
/// A concave penalty is met by its tangents, each a weighted lasso, until one is the tangent at its own solution: Zou
/// and Li, "One-step sparse estimates in nonconcave penalized likelihood models" (2008).
pub struct Path<T> {
    points: Points<T>,
    method: Box<dyn PathMethod<T>>,
    /// Falling.
    grid: Vec<f64>,
    limits: Limits,
    point: Option<GridPoint<T>>,
    algorithm: Algorithm<T>,
    status: Status,
    saturation: Saturation,
}

impl<T: Scalar> Path<T> {
    pub fn new(
        algorithm: &Algorithm<T>,
        limits: Limits,
        mut points: Points<T>,
        grid: Vec<f64>,
        method: Box<dyn PathMethod<T>>,
    ) -> Self {
        points.duals.iter_mut().for_each(|duals| duals.reserve_exact(grid.len() * points.model.y.len()));
        let (algorithm, saturation) = (algorithm.clone(), Saturation::Ignore);
        Self { points, method, grid, limits, point: None, algorithm, status: Status::Converged, saturation }
    }

    pub fn on_saturation(self, saturation: Saturation) -> Self {
        Self { saturation, ..self }
    }

    /// `last` is the point under the last tangent, at the same `lambda`.
    fn open(&mut self, lambda: f64, penalty: Sparsity, last: Option<&GridPoint<T>>) -> GridPoint<T> {
        self.method.set_penalty(lambda, &penalty);
        let first = last.map_or_else(|| self.method.iterate(), |last| Iterate::at(&last.incumbent.x));
        let (incumbent, steps) = (self.points.incumbent(&penalty, &first), last.map_or(0, |last| last.steps));
        let fallback = Fallback::new(&self.algorithm, self.limits.tolerance, &incumbent.model);
        GridPoint { penalty, incumbent, fallback, steps }
    }

    /// Takes a step at the point in hand, and says why its solve has ended if it has.
    fn advance(&mut self, stop: &Stop) -> Result<Option<Status>, Halt> {
        let Some(GridPoint { penalty, incumbent, fallback, steps }) = &mut self.point else { return Ok(None) };
        let method = fallback.take_turn(&incumbent.model, stop)?.unwrap_or(&mut *self.method);
        let step = method.step(stop)?;
        *steps += 1;
        if !self.points.certifies {
            *incumbent = self.points.incumbent(penalty, &method.iterate());
            return Ok(if let Step::Last(status) = step { Some(status) } else { None });
        }
        let improved = incumbent.offer(&method.iterate(), true, stop)?;
        let is_solved = incumbent.is_solved(self.limits.tolerance);
        Ok(
            match fallback.count(Some(&*self.method), &incumbent.model, Outcome { step, improved, is_solved }, stop)? {
                _ if is_solved => Some(Status::Converged),
                Step::Last(_) => Some(Status::Stalled),
                Step::Moved => (!incumbent.current().objective.is_finite()).then_some(Status::Stalled),
            },
        )
    }

    fn finish(&mut self, point: &mut GridPoint<T>, lambda: f64, status: Status) {
        self.points.push(lambda, &mut point.incumbent);
        self.status = if self.status == Status::Converged { status } else { self.status };
        let loss = point.incumbent.best().objective - point.penalty.value(&point.incumbent.x);
        let (at_zero, least) = self.points.extremes;
        if self.saturation != Saturation::Ignore && loss - least < SATURATED * (at_zero - least) {
            self.points.saturated.get_or_insert(self.points.answers.len() - 1);
            if self.saturation == Saturation::End {
                self.grid.truncate(self.points.answers.len());
            }
        }
    }
}

impl<T: Scalar> Run for Path<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let Some(&lambda) = self.grid.get(self.points.answers.len()) else { return Ok(Step::Last(self.status)) };
        if self.point.is_none() {
            let tangent = self.points.penalties.tangent(lambda, self.method.iterate().x);
            let penalty = tangent.map_or_else(|| self.points.penalties.at(lambda), |tangent| tangent.penalty);
            self.point = Some(self.open(lambda, penalty, None));
        }
        stop.check()?;
        let mut ended = self.advance(stop)?;
        let Some(mut point) = self.point.take() else { return Ok(Step::Moved) };
        let (penalties, x) = (&self.points.penalties, &point.incumbent.x);
        if ended == Some(Status::Converged)
            && let Some(tangent) = penalties.tangent(lambda, x)
            && penalties.distance(&tangent.penalty, &point.penalty, x.len()) > self.limits.tolerance
        {
            (point, ended) = (self.open(lambda, tangent.penalty, Some(&point)), None);
        }
        match ended.or((point.steps >= self.limits.max_iterations).then_some(Status::IterationLimit)) {
            Some(status) => self.finish(&mut point, lambda, status),
            None => self.point = Some(point),
        }
        Ok(if self.points.answers.len() == self.grid.len() { Step::Last(self.status) } else { Step::Moved })
    }

    /// The points that are still to come count as `x = 0`, which is how they would be returned.
    fn current(&self) -> Certificate {
        let (Points { total, extremes, answers, .. }, mut in_hand) = (&self.points, 0);
        let total = self.point.iter().fold(*total, |total, point| {
            in_hand = 1;
            total.plus(self.points.certificate(self.grid[answers.len()], &point.incumbent))
        });
        let waiting = (self.grid.len() - answers.len() - in_hand) as f64;
        total.plus(Certificate::certified(waiting * extremes.0, waiting * extremes.1, 0.0, waiting * extremes.0)).0
    }

    fn details(&self) -> Details {
        let method = self.point.as_ref().and_then(|point| point.fallback.running()).unwrap_or(&*self.method);
        [details_of(&self.points.model, method), vec![("points_solved", self.points.answers.len() as f64)]].concat()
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
    pub fn new(limits: Limits, points: Points<T>, homotopy: Homotopy<T>) -> Self {
        Self { points, homotopy, max_iterations: limits.max_iterations, steps: 0 }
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
            let mut incumbent = self.points.incumbent(&self.points.penalties.at(lambda), &iterate);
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

//! The lasso along a sequence of penalties.

use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::error::Result;
use crate::function::Squared;
use crate::linalg::{Scalar, for_scalar};
use crate::method::{Algorithm, MethodInfo, Run, Spec, Step, Terms, cd, choose, homotopy, interior_point};
use crate::prepare::generalised::{Generalised, Likelihood};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::memory;
use crate::problem::cross_validation::{CrossValidation, Folds};
use crate::problem::grid::{Grid, falling_order};
use crate::problem::prepared::{Prepare, Prepared, Tracing};
use crate::run::{Driver, PathRun, Plan};
use crate::stop::{Halt, Stop};
use crate::{Settings, Solution, Status};

/// How the path is followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Tracer {
    Cd,
    Homotopy,
    Lars,
    InteriorPoint,
}

pub fn methods() -> Vec<(MethodInfo, Tracer)> {
    vec![
        (cd::spec::<f64>().info, Tracer::Cd),
        (homotopy::spec::<f64>().info, Tracer::Homotopy),
        (homotopy::lars::<f64>().info, Tracer::Lars),
        (interior_point::spec::<f64>().info, Tracer::InteriorPoint),
    ]
}

impl Tracer {
    fn spec<T: Scalar>(self) -> Spec<T> {
        match self {
            Self::Cd => cd::spec(),
            Self::Homotopy => homotopy::spec(),
            Self::Lars => homotopy::lars(),
            Self::InteriorPoint => interior_point::spec(),
        }
    }
}

pub struct LassoPath {
    pub linear: Linear,
    pub options: Regression,
    pub grid: Grid,
    pub folds: Option<Folds>,
}

impl LassoPath {
    /// With a `likelihood`, it is a generalised linear model.
    pub fn plan(self, likelihood: Option<Likelihood>, settings: &Settings) -> Result<Plan> {
        let Some(likelihood) = likelihood else {
            return for_scalar!(self.linear.is_complex(), Self::plan_squared(self, settings));
        };
        let (terms, classes) = (likelihood.terms(&self.linear, &self.options), likelihood.family.classes());
        let default = if terms.loss.clone().second_order().is_some() { Tracer::Cd } else { Tracer::InteriorPoint };
        let prepare = move |linear: &Linear, options: &Regression| -> Box<dyn Prepared<f64>> {
            Box::new(Generalised::new(linear, options, likelihood.clone()))
        };
        self.plan_with(settings, &terms, default, classes, Box::new(prepare))
    }

    fn plan_squared<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let terms = Terms::<T>::new(Squared, self.options.penalty.clone(), self.linear.a.access());
        self.plan_with(
            settings,
            &terms,
            Tracer::Cd,
            1,
            Box::new(|linear, options| Box::new(Scaled::new(linear, options))),
        )
    }

    fn plan_with<T: Scalar>(
        mut self,
        settings: &Settings,
        terms: &Terms<T>,
        default: Tracer,
        classes: usize,
        prepare: Box<Prepare<T>>,
    ) -> Result<Plan> {
        let (_, method) =
            choose(settings, methods(), default.spec::<T>().info, |method| method.spec().obstacle(terms))?;
        let algorithm = Algorithm::new(method.spec(), settings, terms)?;
        if matches!(method, Tracer::Cd | Tracer::InteriorPoint) && matches!(self.grid, Grid::Knots) {
            self.grid = Grid::geometric(&self.linear, None, None);
        }
        let points = match &self.grid {
            Grid::Given(lambdas) => lambdas.len(),
            Grid::Geometric { count, .. } => *count,
            Grid::Knots => 2 * self.linear.m.min(self.linear.n),
            Grid::Single(_) => 1,
        };
        let memory = memory(&self.linear, (method.spec::<T>().memory)(&terms.a), points * classes)
            * if self.folds.is_some() { 3.0 } else { 1.0 };
        Ok(Plan::new::<T>(memory, settings, move |driver| {
            let tracing = Tracing {
                tracer: method,
                algorithm: &algorithm,
                limits: driver.limits,
                may_end_early: false,
                keeps_duals: false,
            };
            solve::<T>(driver, &self, &*prepare, tracing)
        }))
    }
}

/// The path, and then the paths of the folds.
struct Job<'a, T> {
    request: &'a LassoPath,
    prepare: &'a Prepare<T>,
    data: &'a dyn Prepared<T>,
    tracing: Tracing<'a, T>,
    lambda_max: Option<f64>,
    /// The user's values, in the order of the output.
    lambdas: Vec<f64>,
    path: Option<Box<dyn PathRun<T>>>,
    ended: Option<Status>,
    validation: Option<CrossValidation<'a, T>>,
}

impl<T: Scalar> Job<'_, T> {
    fn open(&mut self, stop: &Stop) -> std::result::Result<&mut Box<dyn PathRun<T>>, Halt> {
        let may_end_early = self.request.grid.may_end_early();
        let (data, tracing) = (self.data, Tracing { may_end_early, keeps_duals: true, ..self.tracing });
        let path = match self.path.take() {
            Some(path) => path,
            None => data.open_path(tracing, &mut |lambda_max| self.falling_grid(lambda_max), stop)?,
        };
        Ok(self.path.insert(path))
    }

    fn falling_grid(&mut self, lambda_max: f64) -> Option<Vec<f64>> {
        let unit = self.data.lambda_unit();
        self.lambda_max = Some(lambda_max * unit);
        if matches!(self.request.grid, Grid::Knots) {
            return None;
        }
        self.lambdas = self.request.grid.values(lambda_max * unit);
        Some(falling_order(&self.lambdas).into_iter().map(|k| (self.lambdas[k] / unit).min(f64::MAX)).collect())
    }
}

impl<'a, T: Scalar> Run for Job<'a, T> {
    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt> {
        if let (Some(validation), Some(status)) = (&mut self.validation, self.ended) {
            return Ok(if validation.step(stop)? { Step::Moved } else { Step::Last(status) });
        }
        let data = self.data;
        let step = self.open(stop)?.step(stop)?;
        if let (Grid::Knots, Some(path)) = (&self.request.grid, &self.path) {
            self.lambdas
                .extend(path.points().lambdas[self.lambdas.len()..].iter().map(|lambda| lambda * data.lambda_unit()));
        }
        if let (Step::Last(_), Grid::Geometric { .. }, Some(path)) = (step, &self.request.grid, &self.path) {
            self.lambdas.truncate(path.points().answers.len());
        }
        let (Step::Last(status), Some(folds)) = (step, &self.request.folds) else { return Ok(step) };
        let falling = falling_order(&self.lambdas).into_iter().map(|k| self.lambdas[k]).collect();
        let validation = CrossValidation::new(self.request, self.prepare, self.tracing, folds, falling);
        (self.ended, self.validation) = (Some(status), Some(validation));
        Ok(Step::Moved)
    }

    fn current(&self) -> Certificate {
        self.path.as_ref().map_or_else(
            || {
                let at_zero = self.data.at_zero();
                let count = self.lambdas.len() as f64;
                Certificate {
                    objective: count * at_zero.objective,
                    dual: at_zero.dual.map(|dual| count * dual),
                    ..at_zero
                }
            },
            |path| path.current(),
        )
    }

    fn details(&self) -> Details {
        match &self.validation {
            Some(validation) => vec![("folds_solved", validation.folds_solved() as f64)],
            None => self.path.as_ref().map(|path| path.details()).unwrap_or_default(),
        }
    }

    fn is_series(&self) -> bool {
        true
    }
}

/// Moves each of `count` points that lie end to end to its place in `order`.
fn in_order<T: Scalar>(points: Vec<T>, count: usize, order: &[usize]) -> Vec<T> {
    if points.is_empty() || order.is_sorted() {
        return points;
    }
    let length = points.len() / count;
    let mut moved = vec![T::ZERO; length * order.len()];
    points.chunks_exact(length).zip(order).for_each(|(point, &k)| moved[k * length..][..length].copy_from_slice(point));
    moved
}

fn solve<T: Scalar>(
    mut driver: Driver,
    request: &LassoPath,
    prepare: &Prepare<T>,
    tracing: Tracing<T>,
) -> Result<Solution> {
    let data = &*prepare(&request.linear, &request.options);
    let (lambdas, lambda_max, path, ended, validation) = (request.grid.given(), None, None, None, None);
    let mut job = Job { request, prepare, data, tracing, lambda_max, lambdas, path, ended, validation };
    // The grid is wanted for the outputs even if no step is taken. An interruption here is met again at the first.
    _ = job.open(&driver.stop);
    let mut solution = driver.drive(tracing.algorithm.name(), &mut job, data.objective_unit(), |_| None)?;
    if job.lambdas.is_empty() {
        job.lambdas.extend(job.lambda_max);
    }
    let is_path = request.grid.is_path();
    let (order, mut answers) =
        (falling_order(&job.lambdas), vec![Answer::default(); job.lambdas.len().max(usize::from(!is_path))]);
    let reached = job.path.as_ref().map_or(0, |path| path.points().answers.len());
    let (mut saturated, mut duals) = (None, Vec::new());
    if let Some(points) = job.path.take().map(PathRun::close) {
        duals = in_order(points.duals.unwrap_or_default(), points.answers.len(), &order);
        order.iter().zip(points.answers).for_each(|(&k, answer)| answers[k] = answer);
        saturated = points.saturated.map(|point| job.lambdas[order[point]]);
    }
    request.grid.warn(&mut solution, saturated, reached, answers.len());
    if answers.is_empty() {
        return Ok(solution);
    }
    data.add_outputs(&mut solution, &answers, is_path, duals, tracing.tracer != Tracer::Lars, &driver);
    request.grid.report(&mut solution, &job.lambdas, job.lambda_max);
    match (&job.validation, &request.folds) {
        (Some(validation), _) => validation.report(&mut solution, &order),
        (None, Some(_)) => solution.warnings.push("the solve was stopped before the cross-validation".into()),
        (None, None) => {}
    }
    solution.solve_seconds = driver.elapsed_seconds();
    Ok(solution)
}

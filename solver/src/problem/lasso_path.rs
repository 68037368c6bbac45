//! The lasso along a sequence of penalties.

use serde_json::json;

use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::error::Result;
use crate::function::Squared;
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::cd::CoordinateDescent;
use crate::method::homotopy::Homotopy;
use crate::method::{Algorithm, MethodInfo, PathMethod, Run, Setup, Spec, Step, Terms, cd, choose, homotopy};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::memory;
use crate::problem::cross_validation::{CrossValidation, Folds};
use crate::problem::lasso::{NullModel, add_fits};
use crate::run::{Driver, Knots, Limits, Path, PathRun, Plan};
use crate::stop::{Halt, Stop};
use crate::{Array, Settings, Solution, Status};

pub enum Grid {
    Given(Vec<f64>),
    Geometric {
        count: usize,
        min_ratio: f64,
    },
    /// The exact knots, where the method finds them.
    Knots,
}

impl Grid {
    /// The defaults are glmnet's.
    pub fn geometric(linear: &Linear, count: Option<usize>, min_ratio: Option<f64>) -> Self {
        Self::Geometric {
            count: count.unwrap_or(100),
            min_ratio: min_ratio.unwrap_or(if linear.m < linear.n { 1e-2 } else { 1e-4 }),
        }
    }
}

/// How the path is followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Tracer {
    Cd,
    Homotopy,
    Lars,
}

pub fn methods() -> Vec<(MethodInfo, Tracer)> {
    vec![
        (cd::spec::<f64>().info, Tracer::Cd),
        (homotopy::spec::<f64>().info, Tracer::Homotopy),
        (homotopy::lars::<f64>().info, Tracer::Lars),
    ]
}

impl Tracer {
    fn spec<T: Scalar>(self) -> Spec<T> {
        match self {
            Self::Cd => cd::spec(),
            Self::Homotopy => homotopy::spec(),
            Self::Lars => homotopy::lars(),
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
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.linear.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(mut self, settings: &Settings) -> Result<Plan> {
        let terms = Terms::<T>::new(Squared, self.options.penalty.clone(), self.linear.a.access());
        let (_, method) = choose(settings, methods(), cd::spec::<T>().info, |method| method.spec().obstacle(&terms))?;
        let algorithm = Algorithm::new(method.spec(), settings, &terms)?;
        if method == Tracer::Cd && matches!(self.grid, Grid::Knots) {
            self.grid = Grid::geometric(&self.linear, None, None);
        }
        let points = match &self.grid {
            Grid::Given(lambdas) => lambdas.len(),
            Grid::Geometric { count, .. } => *count,
            Grid::Knots => 2 * self.linear.m.min(self.linear.n),
        };
        let memory = memory(&self.linear, (method.spec::<T>().memory)(&terms.a), points)
            * if self.folds.is_some() { 3.0 } else { 1.0 };
        Ok(Plan::new::<T>(memory, settings, move |driver| solve::<T>(driver, &self, &algorithm, method)))
    }
}

/// The method's path on `data`. `grid` makes the solver's falling values of `λ` from `lambda_max`; `None` means the knots.
pub fn open_path<T: Scalar>(
    data: &Scaled<T>,
    (method, algorithm): (Tracer, &Algorithm<T>),
    limits: Limits,
    grid: impl FnOnce(f64) -> Option<Vec<f64>>,
    stop: &Stop,
) -> std::result::Result<Box<dyn PathRun<T>>, Halt> {
    let context = data.context(limits.tolerance);
    let null = NullModel::new(data, &context, 0, method == Tracer::Cd, stop)?;
    let (grid, certifies) = (grid(null.lambda_max), method != Tracer::Lars);
    let penalty = data.penalty(grid.as_ref().map_or(0.0, |grid| grid[0]));
    let (model, x) = (null.model(penalty.clone()), vector::zeros(data.linear.n));
    let setup = Setup { context: &context, model: &model, x: &x, stop };
    let Some(grid) = grid else {
        return Ok(Box::new(Knots::new(
            limits,
            model.clone(),
            penalty.clone(),
            Homotopy::new(setup, penalty.clone(), None, certifies)?,
            certifies,
        )));
    };
    let method: Box<dyn PathMethod<T>> = match method {
        Tracer::Cd => Box::new(CoordinateDescent::start(setup, penalty.clone())?.for_series(grid.len())),
        Tracer::Homotopy | Tracer::Lars => Box::new(Homotopy::new(setup, penalty.clone(), None, certifies)?),
    };
    Ok(Box::new(Path::new(algorithm, limits, model, penalty, grid, method, certifies)))
}

/// The path, and then the paths of the folds.
struct Job<'a, T> {
    request: &'a LassoPath,
    data: &'a Scaled<T>,
    method: (Tracer, &'a Algorithm<T>),
    limits: Limits,
    lambda_max: Option<f64>,
    /// The user's values, in the order of the output.
    lambdas: Vec<f64>,
    path: Option<Box<dyn PathRun<T>>>,
    ended: Option<Status>,
    validation: Option<CrossValidation<'a, T>>,
}

impl<T: Scalar> Job<'_, T> {
    /// The places of `lambdas`, from the largest down.
    fn order(&self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.lambdas.len());
        order.sort_by(|&i, &j| self.lambdas[j].total_cmp(&self.lambdas[i]));
        order
    }

    fn open(&mut self, stop: &Stop) -> std::result::Result<&mut Box<dyn PathRun<T>>, Halt> {
        let path = match self.path.take() {
            Some(path) => path,
            None => open_path(self.data, self.method, self.limits, |lambda_max| self.falling_grid(lambda_max), stop)?,
        };
        Ok(self.path.insert(path))
    }

    fn falling_grid(&mut self, lambda_max: f64) -> Option<Vec<f64>> {
        let unit = self.data.lambda_unit();
        self.lambda_max = Some(lambda_max * unit);
        match self.request.grid {
            Grid::Knots => return None,
            Grid::Given(_) => {}
            Grid::Geometric { count, min_ratio } => {
                self.lambdas = (0..count)
                    .map(|k| lambda_max * unit * min_ratio.powf(k as f64 / (count - 1).max(1) as f64))
                    .collect();
            }
        }
        Some(self.order().into_iter().map(|k| (self.lambdas[k] / unit).min(f64::MAX)).collect())
    }
}

impl<'a, T: Scalar> Run for Job<'a, T> {
    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt> {
        if let (Some(validation), Some(status)) = (&mut self.validation, self.ended) {
            return Ok(if validation.step(stop)? { Step::Moved } else { Step::Last(status) });
        }
        let (data, LassoPath { linear, options, folds, .. }, limits) = (self.data, self.request, self.limits);
        let step = self.open(stop)?.step(stop)?;
        if let (Grid::Knots, Some(path)) = (&self.request.grid, &self.path) {
            self.lambdas
                .extend(path.points().lambdas[self.lambdas.len()..].iter().map(|lambda| lambda * data.lambda_unit()));
        }
        let (Step::Last(status), Some(folds)) = (step, folds) else { return Ok(step) };
        let falling = self.order().into_iter().map(|k| self.lambdas[k]).collect();
        (self.ended, self.validation) =
            (Some(status), Some(CrossValidation::new(linear, options, self.method, limits, folds, falling)));
        Ok(Step::Moved)
    }

    fn current(&self) -> Certificate {
        self.path.as_ref().map_or_else(
            || {
                let at_zero = 0.5 * vector::norm_squared(&self.data.y(0)) * self.lambdas.len() as f64;
                Certificate::certified(at_zero, 0.0, 0.0, at_zero)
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

fn solve<T: Scalar>(
    mut driver: Driver,
    request: &LassoPath,
    algorithm: &Algorithm<T>,
    method: Tracer,
) -> Result<Solution> {
    let data = Scaled::<T>::new(&request.linear, &request.options);
    let lambdas = if let Grid::Given(lambdas) = &request.grid { lambdas.clone() } else { Vec::new() };
    let mut job = Job {
        request,
        method: (method, algorithm),
        data: &data,
        limits: driver.limits,
        lambda_max: None,
        lambdas,
        path: None,
        ended: None,
        validation: None,
    };
    // The grid is wanted for the outputs even if no step is taken. An interruption here is met again at the first.
    _ = job.open(&driver.stop);
    let mut solution = driver.drive(algorithm.name(), &mut job, data.y_unit.powi(2), |_| None)?;
    if job.lambdas.is_empty() {
        job.lambdas.extend(job.lambda_max);
    }

    let (order, mut answers) = (job.order(), vec![Answer::default(); job.lambdas.len()]);
    let solved = job.path.as_ref().map_or(&[][..], |path| &path.points().answers);
    order.iter().zip(solved).for_each(|(&k, answer)| answers[k] = answer.clone());
    if solved.len() < answers.len() {
        solution
            .warnings
            .push(format!("only the {} largest values of λ were reached; the other columns are 0", solved.len()));
    }
    if answers.is_empty() {
        return Ok(solution);
    }
    data.add_x(&mut solution, &answers, false);
    solution.outputs.push(("lambdas", Array::from(job.lambdas.clone())));
    if method != Tracer::Lars {
        solution.outputs.push(("dual", data.dual_output(&answers, false, data.y_unit)));
    }
    solution.note("nonzeros", answers.iter().map(|answer| answer.support.len()).collect::<Vec<_>>());
    solution.note("lambda_max", json!(job.lambda_max));
    match (&job.validation, &request.folds) {
        (Some(validation), _) => validation.report(&mut solution, &order, data.y_unit),
        (None, Some(_)) => solution.warnings.push("the solve was stopped before the cross-validation".into()),
        (None, None) => {}
    }
    add_fits(&mut solution, &driver, &data, &request.options, &answers, true);
    Ok(solution)
}

//! The lasso along a sequence of penalties.

use serde_json::json;

use super::kind::{Kind, MethodInfo};
use super::lasso::{NullModel, add_fits};
use super::linear::{
    Linear, {self},
};
use super::methods;
use super::regression::{
    Regression, {self},
};
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::homotopy::Homotopy;
use crate::method::{Context, PathMethod, Run, Setup, Step};
use crate::prepare::scaled::Scaled;
use crate::problem::cross_validation::{CrossValidation, Folds};
use crate::request::Field;
use crate::run::{Driver, Knots, Limits, Path, PathRun, Plan};
use crate::stop::{Halt, Stop};
use crate::{Array, Settings, Solution, Status};

pub static KIND: Kind = Kind {
    name: "lasso_path",
    about: "The lasso for many values of λ at once, with cross-validation to choose among them.",
    formula: "½‖y − Ax‖² + λ‖x‖₁ for each λ",
    fields: &[linear::FIELDS, FIELDS, regression::NORM_FIELDS, regression::FIELDS],
    methods: &[
        methods::CD,
        methods::HOMOTOPY,
        MethodInfo::new("lars", "Least-angle regression: the homotopy without removals. For real data.", &[]),
    ],
    outputs: &["x", "lambdas", "dual", "refit", "cv_error", "cv_standard_error", "fold"],
    example: r#"{"kind": "lasso_path", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "count": 5}"#,
    plan,
};

const MOST_POINTS: usize = 10_000;

const FIELDS: &[Field] = &[
    Field::optional("lambdas", Form::Array, "The values of λ, in any order."),
    Field::optional(
        "count",
        Form::Integer,
        "The number of values, falling geometrically from lambda_max; 100 by default.",
    ),
    Field::optional("min_ratio", Form::Number, "The last λ over lambda_max; by default 1e-2 for a wide A, else 1e-4."),
    Field::optional("folds", Form::Structure, "Cross-validates: a number of folds, or a fold label for each row."),
];

#[derive(Clone)]
enum Grid {
    Given(Vec<f64>),
    Geometric { count: usize, min_ratio: f64 },
    Knots,
}

struct Request {
    linear: Linear,
    options: Regression,
    method: &'static str,
    grid: Grid,
    folds: Option<Folds>,
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    if linear.count > 1 {
        return Err(fields.error("y", "must be a vector for a path; submit a job for each column"));
    }
    let options = Regression::read(fields, &linear)?;
    let (method, _) = KIND.choose(settings, "cd", |method| options.obstacle(method, &linear))?;
    let grid = read_grid(fields, &linear, method)?;
    let folds = Folds::read(fields, linear.m, options.sample_weights.as_deref())?;
    for_scalar!(linear.is_complex(), plan_as(settings, Request { linear, options, method, grid, folds }))
}

fn read_grid(fields: &Fields, linear: &Linear, method: &str) -> Result<Grid> {
    let count = fields.integer("count", 1, MOST_POINTS)?;
    let min_ratio = fields.number("min_ratio", Range(|ratio| ratio > 0.0 && ratio <= 1.0, "above 0 and at most 1"))?;
    let is_geometric = count.is_some() || min_ratio.is_some();
    match fields.reals("lambdas", None, Range::NONNEGATIVE)? {
        Some(_) if is_geometric => {
            Err(fields.error("lambdas", "cannot go with count or min_ratio; give only one kind of grid"))
        }
        Some(lambdas) if lambdas.len() > MOST_POINTS => {
            Err(fields.error("lambdas", format!("may hold at most {MOST_POINTS} values")))
        }
        Some(lambdas) => Ok(Grid::Given(lambdas)),
        None if method != "cd" && !is_geometric => Ok(Grid::Knots),
        None => Ok(Grid::Geometric {
            count: count.unwrap_or(100),
            min_ratio: min_ratio.unwrap_or(if linear.m < linear.n { 1e-2 } else { 1e-4 }),
        }),
    }
}

fn plan_as<T: Scalar>(settings: &Settings, request: Request) -> Result<Plan> {
    let Request { linear, method, grid, folds, .. } = &request;
    let points = match grid {
        Grid::Given(lambdas) => lambdas.len(),
        Grid::Geometric { count, .. } => *count,
        Grid::Knots => 2 * linear.m.min(linear.n),
    };
    let memory = linear.memory(method, points) * if folds.is_some() { 3.0 } else { 1.0 };
    Ok(Plan::new::<T>(memory, settings, move |driver| solve::<T>(driver, &request)))
}

/// The method's path on `data`. `grid` makes the solver's falling values of `λ` from `lambda_max`; `None` means the knots.
pub fn open_path<T: Scalar>(
    data: &Scaled<T>,
    method: &str,
    limits: Limits,
    grid: impl FnOnce(f64) -> Option<Vec<f64>>,
    stop: &Stop,
) -> std::result::Result<Box<dyn PathRun<T>>, Halt> {
    let context = Context::new(data.a.clone(), limits.tolerance);
    let null = NullModel::new(data, &context, 0, method == "cd", stop)?;
    let (grid, certifies) = (grid(null.lambda_max), method != "lars");
    let penalty = data.penalty(grid.as_ref().map_or(0.0, |grid| grid[0]));
    let (model, x) = (null.model(penalty.clone()), vector::zeros(data.linear.n));
    let setup = Setup { context: &context, model: &model, x: &x, stop };
    let Some(grid) = grid else {
        return Ok(Box::new(Knots::new(limits, model.clone(), penalty, Homotopy::new(setup, certifies)?, certifies)));
    };
    let method: Box<dyn PathMethod<T>> = match method {
        "cd" => Box::new(methods::coordinate_descent(setup)?.for_series(grid.len())),
        _ => Box::new(Homotopy::new(setup, certifies)?),
    };
    Ok(Box::new(Path::new(limits, model, penalty, grid, method, certifies)))
}

/// The path, and then the paths of the folds.
struct Job<'a, T> {
    request: &'a Request,
    data: &'a Scaled<T>,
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
            None => open_path(
                self.data,
                self.request.method,
                self.limits,
                |lambda_max| self.falling_grid(lambda_max),
                stop,
            )?,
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
        let (data, Request { method, linear, options, folds, .. }, limits) = (self.data, self.request, self.limits);
        let step = self.open(stop)?.step(stop)?;
        if let (Grid::Knots, Some(path)) = (&self.request.grid, &self.path) {
            self.lambdas
                .extend(path.points().lambdas[self.lambdas.len()..].iter().map(|lambda| lambda * data.lambda_unit()));
        }
        let (Step::Last(status), Some(folds)) = (step, folds) else { return Ok(step) };
        let falling = self.order().into_iter().map(|k| self.lambdas[k]).collect();
        (self.ended, self.validation) =
            (Some(status), Some(CrossValidation::new(linear, options, method, limits, folds, falling)));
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

fn solve<T: Scalar>(mut driver: Driver, request: &Request) -> Result<Solution> {
    let data = Scaled::<T>::new(&request.linear, &request.options);
    let lambdas = if let Grid::Given(lambdas) = &request.grid { lambdas.clone() } else { Vec::new() };
    let mut job = Job {
        request,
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
    let mut solution = driver.drive(request.method, &mut job, data.y_unit.powi(2), |_| None)?;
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
    if request.method != "lars" {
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

//! What a path and its folds ask of their data, and the answers for the squared loss.

use crate::Solution;
use crate::certificate::{Answer, Certificate};
use crate::linalg::{Scalar, vector};
use crate::method::cd::CoordinateDescent;
use crate::method::cd::tall::{self, TallPath};
use crate::method::homotopy::Homotopy;
use crate::method::{Algorithm, PathMethod, Restarting, Setup};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::at_zero;
use crate::problem::cross_validation::Folds;
use crate::problem::lasso::{NullModel, add_fits};
use crate::problem::lasso_path::Tracer;
use crate::problem::measure::Measure;
use crate::run::{Driver, Knots, Limits, Path, PathRun, Points};
use crate::stop::{Halt, Stop};

/// How to follow a path.
#[derive(Clone, Copy)]
pub struct Tracing<'a, T> {
    pub tracer: Tracer,
    pub algorithm: &'a Algorithm<T>,
    pub limits: Limits,
    /// Whether it may end where the classes separate.
    pub may_end_early: bool,
    pub keeps_duals: bool,
}

/// Makes the solver's falling values of `λ` from `lambda_max`; `None` means the knots.
pub type MakeGrid<'a> = dyn FnMut(f64) -> Option<Vec<f64>> + 'a;

pub type Prepare<T> = dyn Fn(&Linear, &Regression) -> Box<dyn Prepared<T>> + Send + Sync;

/// A regression in the solver's units.
pub trait Prepared<T>: Send + Sync {
    /// The user's `λ` for each of the solver's.
    fn lambda_unit(&self) -> f64;

    fn objective_unit(&self) -> f64;

    /// The problem at `x = 0` and `u = 0`.
    fn at_zero(&self) -> Certificate;

    fn open_path(&self, tracing: Tracing<T>, grid: &mut MakeGrid, stop: &Stop) -> Result<Box<dyn PathRun<T>>, Halt>;

    /// The folds' measure of `answer`, on rows of these weights.
    fn held_out(&self, answer: &Answer<T>, folds: &Folds, weights: &[f64]) -> f64;

    /// Adds `x` first, and then all else that comes of the answers. `duals` holds their dual points end to end, but for
    /// any last ones that are 0.
    fn add_outputs(
        &self,
        solution: &mut Solution,
        answers: &[Answer<T>],
        is_path: bool,
        duals: Vec<T>,
        has_dual: bool,
        driver: &Driver,
    );
}

impl<T: Scalar> Prepared<T> for Scaled<T> {
    fn lambda_unit(&self) -> f64 {
        self.lambda_unit()
    }

    fn objective_unit(&self) -> f64 {
        self.y_unit.powi(2)
    }

    fn at_zero(&self) -> Certificate {
        at_zero(&self.y(0))
    }

    fn open_path(&self, tracing: Tracing<T>, grid: &mut MakeGrid, stop: &Stop) -> Result<Box<dyn PathRun<T>>, Halt> {
        let Tracing { tracer, algorithm, limits, .. } = tracing;
        let context = self.context(limits.tolerance);
        // A tall matrix may never need the rounded copy that screening makes.
        let screens = tracer == Tracer::Cd && self.linear.m < tall::TALL * self.linear.n;
        let null = NullModel::new(self, &context, 0, screens, stop)?;
        let (grid, certifies) = (grid(null.lambda_max), tracer != Tracer::Lars);
        let penalty = self.penalty(grid.as_ref().map_or(0.0, |grid| grid[0]));
        let (model, x) = (null.model(penalty.clone()), vector::zeros(self.linear.n));
        let points = Points::new(model.clone(), penalty.clone().into(), certifies, tracing.keeps_duals);
        let setup = Setup { context: &context, model: &model, x: &x, stop };
        let Some(grid) = grid else {
            return Ok(Box::new(Knots::new(limits, points, Homotopy::new(setup, penalty, None, certifies)?)));
        };
        let expected = null.candidates(&self.penalty(grid.last().copied().unwrap_or(0.0)));
        let method: Box<dyn PathMethod<T>> = match tracer {
            Tracer::Cd if tall::pays(&*model.a, grid.len(), expected) => {
                Box::new(TallPath::new(setup, penalty, grid.clone()))
            }
            Tracer::Cd => Box::new(CoordinateDescent::start(setup, penalty)?.for_series(grid.len())),
            Tracer::Homotopy | Tracer::Lars => Box::new(Homotopy::new(setup, penalty, None, certifies)?),
            Tracer::InteriorPoint => Box::new(Restarting::new(algorithm, setup)),
        };
        Ok(Box::new(Path::new(algorithm, limits, points, grid, method)))
    }

    fn held_out(&self, answer: &Answer<T>, folds: &Folds, weights: &[f64]) -> f64 {
        let (residual, intercept) = self.raw_residual(0, answer);
        let errors = Vec::from_iter(residual.into_iter().map(|r| (r - intercept).modulus() * self.y_unit));
        let measure = if folds.measure == Measure::Deviance { Measure::Mse } else { folds.measure };
        measure.of(&errors, &vec![0.0; errors.len()], weights)
    }

    fn add_outputs(
        &self,
        solution: &mut Solution,
        answers: &[Answer<T>],
        is_path: bool,
        duals: Vec<T>,
        has_dual: bool,
        driver: &Driver,
    ) {
        self.add_x(solution, answers, !is_path);
        solution
            .outputs
            .extend(has_dual.then(|| ("dual", self.dual_array(duals, answers.len(), !is_path, self.y_unit))));
        if is_path {
            solution.note("nonzeros", Vec::from_iter(answers.iter().map(|answer| answer.support.len())));
        }
        add_fits(solution, driver, self, answers, is_path);
    }
}

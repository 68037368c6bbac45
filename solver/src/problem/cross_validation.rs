//! K-fold cross-validation of a lasso path. A fold is held out by giving its rows the weight 0, so `A` is not copied.

use crate::linalg::{Scalar, parallel};
use crate::method::{Algorithm, Step};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::lasso_path::{Tracer, open_path};
use crate::run::{Limits, PathRun};
use crate::stop::{Halt, Stop};
use crate::{Array, Solution, Status};

/// The folds in hand at once.
const WINDOW: usize = 2;

/// The fold of each row, and the rows' weights.
pub struct Folds {
    pub of_row: Vec<usize>,
    pub weights: Vec<f64>,
    pub count: usize,
}

struct Fold<T> {
    index: usize,
    data: Scaled<T>,
    path: Box<dyn PathRun<T>>,
    /// The mean squared error on the held-out rows, for each point so far.
    errors: Vec<f64>,
    ended: Option<Status>,
}

pub struct CrossValidation<'a, T> {
    linear: &'a Linear,
    options: &'a Regression,
    method: (Tracer, &'a Algorithm<T>),
    limits: Limits,
    folds: &'a Folds,
    /// The user's, falling.
    lambdas: Vec<f64>,
    live: Vec<Fold<T>>,
    /// The error curve of each finished fold.
    curves: Vec<Vec<f64>>,
    all_converged: bool,
}

impl<'a, T: Scalar> CrossValidation<'a, T> {
    pub fn new(
        linear: &'a Linear,
        options: &'a Regression,
        method: (Tracer, &'a Algorithm<T>),
        limits: Limits,
        folds: &'a Folds,
        lambdas: Vec<f64>,
    ) -> Self {
        Self {
            linear,
            options,
            method,
            limits,
            folds,
            lambdas,
            live: Vec::new(),
            curves: Vec::new(),
            all_converged: true,
        }
    }

    pub fn folds_solved(&self) -> usize {
        self.curves.len()
    }

    fn open(&self, index: usize, stop: &Stop) -> std::result::Result<Fold<T>, Halt> {
        let Folds { of_row, weights, .. } = self.folds;
        let mut kept: Vec<f64> =
            of_row.iter().zip(weights).map(|(&fold, &weight)| if fold == index { 0.0 } else { weight }).collect();
        // The loss is a sum over rows, so the training rows take on the whole weight and λ keeps its meaning.
        let factor = weights.iter().sum::<f64>() / kept.iter().sum::<f64>();
        kept.iter_mut().for_each(|weight| *weight *= factor);
        let data = Scaled::new(self.linear, &Regression { sample_weights: Some(kept), ..self.options.clone() });
        let grid = self.lambdas.iter().map(|lambda| (lambda / data.lambda_unit()).min(f64::MAX)).collect();
        let path = open_path(&data, self.method, self.limits, |_| Some(grid), stop)?;
        Ok(Fold { index, data, path, errors: Vec::new(), ended: None })
    }

    /// Takes each fold in hand to its next point. Returns false once all are done.
    pub fn step(&mut self, stop: &Stop) -> std::result::Result<bool, Halt> {
        while self.live.len() < WINDOW && self.live.len() + self.curves.len() < self.folds.count {
            self.live.push(self.open(self.live.len() + self.curves.len(), stop)?);
        }
        let (folds, threads) = (self.folds, parallel::threads(8 * self.linear.a.entries()));
        parallel::map(threads, self.live.iter_mut(), |fold| fold.advance(folds, stop))
            .into_iter()
            .collect::<std::result::Result<(), _>>()?;
        for fold in self.live.extract_if(.., |fold| fold.ended.is_some()) {
            self.all_converged &= fold.ended == Some(Status::Converged);
            self.curves.push(fold.errors);
        }
        Ok(self.curves.len() < self.folds.count)
    }

    /// Adds the curve and the choices. `order` gives the place in the outputs of each falling `λ`.
    pub fn report(&self, solution: &mut Solution, order: &[usize], y_unit: f64) {
        if self.curves.len() < self.folds.count {
            return solution
                .warnings
                .push("the solve was stopped during the cross-validation, which is left out".into());
        }
        if !self.all_converged {
            solution.warnings.push("some points of the folds' paths did not reach the tolerance".into());
        }
        let (k, unit) = (self.curves.len() as f64, y_unit * y_unit);
        let (mut mean, mut spread) = (vec![0.0; order.len()], vec![0.0; order.len()]);
        for (point, &at) in order.iter().enumerate() {
            let errors = || self.curves.iter().map(|curve| curve[point]);
            let middle = errors().sum::<f64>() / k;
            mean[at] = unit * middle;
            spread[at] = unit * (errors().map(|error| (error - middle).powi(2)).sum::<f64>() / (k * (k - 1.0))).sqrt();
        }
        let best = (0..order.len()).min_by(|&a, &b| mean[order[a]].total_cmp(&mean[order[b]])).unwrap_or(0);
        let sparsest =
            (0..best).find(|&point| mean[order[point]] <= mean[order[best]] + spread[order[best]]).unwrap_or(best);
        for (name, point) in [("best", best), ("one_standard_error", sparsest)] {
            solution.note(&format!("lambda_{name}"), self.lambdas[point]);
            solution.note(&format!("index_{name}"), order[point]);
        }
        let of_row = Array::from(self.folds.of_row.iter().map(|&fold| fold as f64).collect::<Vec<_>>());
        solution.outputs.extend([("cv_error", mean.into()), ("cv_standard_error", spread.into()), ("fold", of_row)]);
    }
}

impl<T: Scalar> Fold<T> {
    fn advance(&mut self, folds: &Folds, stop: &Stop) -> std::result::Result<(), Halt> {
        while self.path.points().answers.len() == self.errors.len() {
            stop.check()?;
            if let Step::Last(status) = self.path.step(stop)? {
                self.ended = Some(status);
            }
        }
        let (residual, intercept) = self.data.raw_residual(0, &self.path.points().answers[self.errors.len()]);
        let held_out = || (0..residual.len()).filter(|&i| folds.of_row[i] == self.index);
        let squares: f64 = held_out().map(|i| folds.weights[i] * (residual[i] - intercept).square()).sum();
        self.errors.push(squares / held_out().map(|i| folds.weights[i]).sum::<f64>());
        Ok(())
    }
}

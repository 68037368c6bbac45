//! K-fold cross-validation of a lasso path. A fold is held out by giving its rows the weight 0, so `A` is not copied.

use crate::linalg::{Scalar, parallel};
use crate::method::Step;
use crate::prepare::encoding::rows_of_unseen_levels;
use crate::prepare::regression::Regression;
use crate::problem::lasso_path::LassoPath;
use crate::problem::measure::Measure;
use crate::problem::prepared::{Prepare, Prepared, Tracing};
use crate::run::PathRun;
use crate::stop::{Halt, Stop};
use crate::{Array, Solution, Status};

/// The folds in hand at once.
const WINDOW: usize = 2;

/// The fold of each row, and the rows' weights.
pub struct Folds {
    pub of_row: Vec<usize>,
    pub weights: Vec<f64>,
    /// The folds that have some weight.
    pub held_out: Vec<usize>,
    pub measure: Measure,
    /// Whether the missing cells of `A` were filled with means.
    pub is_filled: bool,
}

struct Fold<T> {
    /// The weights of its own rows, and 0 for the rest.
    held_out: Vec<f64>,
    /// Those of its rows that have lost their weight, since the others cannot predict them.
    unmeasured: usize,
    data: Box<dyn Prepared<T>>,
    path: Box<dyn PathRun<T>>,
    /// The measure on the held-out rows, for each point so far.
    errors: Vec<f64>,
    ended: Option<Status>,
}

pub struct CrossValidation<'a, T> {
    request: &'a LassoPath,
    prepare: &'a Prepare<T>,
    tracing: Tracing<'a, T>,
    folds: &'a Folds,
    /// The user's, falling.
    lambdas: Vec<f64>,
    live: Vec<Fold<T>>,
    /// The error curve of each finished fold.
    curves: Vec<Vec<f64>>,
    all_converged: bool,
    unmeasured: usize,
}

impl<'a, T: Scalar> CrossValidation<'a, T> {
    pub fn new(
        request: &'a LassoPath,
        prepare: &'a Prepare<T>,
        tracing: Tracing<'a, T>,
        folds: &'a Folds,
        lambdas: Vec<f64>,
    ) -> Self {
        let (live, curves) = (Vec::new(), Vec::new());
        Self { request, prepare, tracing, folds, lambdas, live, curves, all_converged: true, unmeasured: 0 }
    }

    pub fn folds_solved(&self) -> usize {
        self.curves.len()
    }

    fn open(&self, index: usize, stop: &Stop) -> std::result::Result<Fold<T>, Halt> {
        let Folds { of_row, weights, .. } = self.folds;
        let part = |is_own: bool| {
            Vec::from_iter(
                of_row.iter().zip(weights).map(|(&fold, &w)| if (fold == index) == is_own { w } else { 0.0 }),
            )
        };
        let (mut held_out, mut kept, mut unmeasured) = (part(true), part(false), 0);
        if self.folds.is_filled {
            for i in rows_of_unseen_levels(&self.request.linear.a, &kept) {
                unmeasured += usize::from(std::mem::take(&mut held_out[i]) > 0.0);
            }
        }
        // The loss is a sum over rows, so the training rows take on the whole weight and λ keeps its meaning.
        let factor = weights.iter().sum::<f64>() / kept.iter().sum::<f64>();
        kept.iter_mut().for_each(|weight| *weight *= factor);
        let options = Regression { sample_weights: Some(kept), ..self.request.options.clone() };
        let data = (self.prepare)(&self.request.linear, &options);
        let grid = self.lambdas.iter().map(|lambda| (lambda / data.lambda_unit()).min(f64::MAX));
        let path = data.open_path(self.tracing, &mut |_| Some(grid.clone().collect()), stop)?;
        Ok(Fold { held_out, unmeasured, data, path, errors: Vec::new(), ended: None })
    }

    /// Takes each fold in hand to its next point. Returns false once all are done.
    pub fn step(&mut self, stop: &Stop) -> std::result::Result<bool, Halt> {
        while self.live.len() < WINDOW && self.live.len() + self.curves.len() < self.folds.held_out.len() {
            self.live.push(self.open(self.folds.held_out[self.live.len() + self.curves.len()], stop)?);
        }
        let (folds, threads) = (self.folds, parallel::threads(8 * self.request.linear.a.entries()));
        parallel::map(threads, self.live.iter_mut(), |fold| fold.advance(folds, stop))
            .into_iter()
            .collect::<std::result::Result<(), _>>()?;
        for fold in self.live.extract_if(.., |fold| fold.ended.is_some()) {
            self.all_converged &= fold.ended == Some(Status::Converged);
            self.unmeasured += fold.unmeasured;
            self.curves.push(fold.errors);
        }
        Ok(self.curves.len() < self.folds.held_out.len())
    }

    /// Adds the curve and the choices. `order` gives the place in the outputs of each falling `λ`.
    pub fn report(&self, solution: &mut Solution, order: &[usize]) {
        if self.curves.len() < self.folds.held_out.len() {
            return solution
                .warnings
                .push("the solve was stopped during the cross-validation, which is left out".into());
        }
        if !self.all_converged {
            solution.warnings.push("some points of the folds' paths did not reach the tolerance".into());
        }
        if self.unmeasured > 0 {
            let count = self.unmeasured;
            solution
                .warnings
                .push(format!("the held-out measure omits the rows whose level no other fold has: {count}"));
        }
        let curves = Vec::from_iter(self.curves.iter().filter(|curve| curve.iter().all(|error| !error.is_nan())));
        if curves.len() < self.curves.len() {
            let left_out = self.curves.len() - curves.len();
            solution.warnings.push(format!("the measure is undefined on {left_out} of the folds, which are left out"));
        }
        if curves.len() < 2 {
            return solution
                .warnings
                .push("too few folds remain for a cross-validation; use fewer, larger ones".into());
        }
        let at_point = |point: usize| mean_and_standard_error(&Vec::from_iter(curves.iter().map(|curve| curve[point])));
        let errors = (0..order.len()).map(at_point).collect();
        Curve { lambdas: &self.lambdas, errors, is_gain: self.folds.measure == Measure::Auc }.report(order, solution);
        let of_row = Array::from(self.folds.of_row.iter().map(|&fold| fold as f64).collect::<Vec<_>>());
        solution.outputs.push(("fold", of_row));
    }
}

/// A prediction that overflows is as bad as any can be.
pub fn mean_and_standard_error(errors: &[f64]) -> (f64, f64) {
    let k = errors.len() as f64;
    let mean = (errors.iter().sum::<f64>() / k).min(f64::MAX);
    let variance = errors.iter().map(|error| ((error - mean) / mean).powi(2)).sum::<f64>() / (k * (k - 1.0));
    (mean, if mean == 0.0 { 0.0 } else { (mean.abs() * variance.sqrt()).min(f64::MAX) })
}

/// The held-out measure and its standard error, along falling values of `λ`.
pub struct Curve<'a> {
    pub lambdas: &'a [f64],
    pub errors: Vec<(f64, f64)>,
    /// Whether more is better.
    pub is_gain: bool,
}

impl Curve<'_> {
    /// Adds the curve and the choices. `order` gives the place in the outputs of each point.
    pub fn report(&self, order: &[usize], solution: &mut Solution) {
        let badness = |point: usize| self.errors[point].0 * if self.is_gain { -1.0 } else { 1.0 };
        let best = (0..order.len()).min_by(|&a, &b| badness(a).total_cmp(&badness(b))).unwrap_or(0);
        let sparsest = (0..best).find(|&point| badness(point) <= badness(best) + self.errors[best].1).unwrap_or(best);
        for (name, point) in [("best", best), ("one_standard_error", sparsest)] {
            solution.note(&format!("lambda_{name}"), self.lambdas[point]);
            solution.note(&format!("index_{name}"), order[point]);
        }
        solution.note("cv_error_best", self.errors[best].0);
        // The last tenth of the grid has gained more than a standard error.
        if best + 1 == order.len() && 10 * sparsest > 9 * best {
            solution
                .warnings
                .push("the held-out measure still improves at the least λ; a smaller one may predict better".into());
        }
        let (mut mean, mut spread) = (vec![0.0; order.len()], vec![0.0; order.len()]);
        order.iter().zip(&self.errors).for_each(|(&at, &error)| (mean[at], spread[at]) = error);
        solution.outputs.extend([("cv_error", mean.into()), ("cv_standard_error", spread.into())]);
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
        self.errors.push(self.data.held_out(&self.path.points().answers[self.errors.len()], folds, &self.held_out));
        Ok(())
    }
}

//! Choosing the `λ` of a completion, by a path that is judged on held-out entries.

use std::sync::Arc;

use faer::Mat;

use super::completion::Observed;
use super::cross_validation::{Curve, mean_and_standard_error};
use super::low_rank::stacked;
use super::predictions::entry;
use crate::certificate::Certificate;
use crate::control::Details;
use crate::data::Csc;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, spectral_norm, vector};
use crate::method::low_rank::{Als, FactoredMethod, LowRankModel};
use crate::method::{Run, Step};
use crate::operator::Measure;
use crate::prepare::offsets::Offsets;
use crate::stop::{Halt, Stop};
use crate::{Array, Solution, Status, function};

/// The ratio of one `λ` to the one before, and the most of them, which reach about 1e-4 of the first.
const FALL: f64 = 0.8;
const MOST_POINTS: usize = 42;
/// The path ends this many points past its least error. Smaller values cost the most, and only fit the noise.
const PATIENCE: usize = 2;
/// A fold's fit ends once a step gains less than this share of what is left of its objective: its error on other
/// entries settles long before its gap does.
const SETTLED: f64 = 1e-3;
const MOST_STEPS: usize = 30;

struct Fold<T> {
    offsets: Option<Offsets<T>>,
    svd: Svd<T>,
}

/// A step fits one fold at one `λ`, from its fit at the one before. All is in the solver's units.
pub struct HeldOutEntries<'a, T> {
    all: &'a Observed<T>,
    count: usize,
    /// Of each entry, by columns.
    fold_of: Vec<u32>,
    most_rank: usize,
    folds: Vec<Fold<T>>,
    lambda_max: Option<f64>,
    /// The mean squared error of each fold so far, at each `λ`.
    errors: Vec<Vec<f64>>,
    /// The point of least error, and the first fold's fit there.
    best: (usize, Svd<T>),
}

impl<'a, T: Scalar> HeldOutEntries<'a, T> {
    pub fn new(all: &'a Observed<T>, count: usize, most_rank: Option<usize>) -> Self {
        let (mut fold_of, (m, n)) = (Vec::from_iter((0..all.y.len()).map(|k| (k % count) as u32)), all.shape());
        fastrand::Rng::with_seed(0).shuffle(&mut fold_of);
        let (most_rank, best) = (most_rank.unwrap_or(m.min(n)), (0, Svd::zero(m, n)));
        Self { all, count, fold_of, most_rank, folds: Vec::new(), lambda_max: None, errors: vec![Vec::new()], best }
    }

    fn lambda(&self, point: usize) -> f64 {
        // Any λ suits data that is all 0.
        self.lambda_max.filter(|&most| most > 0.0).unwrap_or(1.0) * FALL.powi(point as i32)
    }

    fn others_than(&self, fold: usize) -> Csc<T> {
        let kept = self.all.seen.triplets().zip(&self.fold_of).filter(|(_, own)| **own as usize != fold);
        Csc::from_sorted(kept.map(|(entry, _)| entry), self.all.shape().1)
    }

    fn fit(&mut self, fold: usize, lambda: f64, stop: &Stop) -> Result<f64, Halt> {
        let (all, seen, (m, n)) = (self.all, self.others_than(fold), self.all.shape());
        if fold == self.folds.len() {
            let offsets = all.offsets.as_ref().map(|_| Offsets::fit(&seen, m, all.unit, stop));
            self.folds.push(Fold { offsets, svd: Svd::zero(m, n) });
        }
        let Fold { offsets, svd } = &mut self.folds[fold];
        let training = Observed::with_offsets(seen, m, all.unit, offsets.clone());
        // The spectral norm of the noise, which λ has to match, grows as the root of the entries.
        let lambda = lambda * (training.y.len() as f64 / all.y.len() as f64).sqrt();
        let penalty: function::Shared<f64> = Arc::new(function::Sparsity::l1(lambda));
        let model =
            LowRankModel { measure: training.sampling, y: training.y, penalty: Some(penalty), rank: self.most_rank };
        let mut als = Als::new(model.clone(), lambda, svd.clone());
        let mut objective = model.objective(als.point());
        for _ in 0..MOST_STEPS {
            als.step(stop)?;
            let before = std::mem::replace(&mut objective, model.objective(als.point()));
            if before - objective <= SETTLED * objective.min(0.5 * vector::norm_squared(&model.y) - objective) {
                break;
            }
        }
        svd.clone_from(&als.point().svd);
        let own = all.seen.triplets().zip(&self.fold_of).filter(|(_, own)| **own as usize == fold);
        let errors = Vec::from_iter(own.map(|((i, j, value), _)| {
            (value - offsets.as_ref().map_or(T::ZERO, |offsets| offsets.at(Some(i), Some(j)))).over(all.unit)
                - entry(svd, i, j)
        }));
        Ok(vector::norm_squared(&errors) / errors.len() as f64)
    }

    /// The best `λ` so far, and a start for it, in the user's units.
    pub fn choice(&self) -> (f64, Option<Array>) {
        let svd = Svd { s: vector::scaled(self.all.unit, &self.best.1.s), ..self.best.1.clone() };
        (self.lambda(self.best.0) * self.all.unit, stacked(&svd))
    }

    /// `status` is how the path ended.
    pub fn report(&self, status: Status, solution: &mut Solution) {
        let whole = Vec::from_iter(self.errors.iter().filter(|errors| errors.len() == self.count));
        if status != Status::Converged {
            solution
                .warnings
                .push(format!("the solve was stopped during the cross-validation, after {} values of λ", whole.len()));
        }
        let Some(lambda_max) = self.lambda_max.filter(|_| !whole.is_empty()) else { return };
        let (unit, order) = (self.all.unit, Vec::from_iter(0..whole.len()));
        let lambdas = Vec::from_iter(order.iter().map(|&point| self.lambda(point) * unit));
        let errors = whole.iter().map(|errors| mean_and_standard_error(&vector::scaled(unit * unit, errors)));
        solution.note("lambda_max", lambda_max * unit);
        solution.outputs.push(("lambdas", lambdas.clone().into()));
        Curve { lambdas: &lambdas, errors: errors.collect(), is_gain: false }.report(&order, solution);
    }
}

impl<T: Scalar> Run for HeldOutEntries<'_, T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.lambda_max.is_none() {
            let (back, none) = (self.all.sampling.back(&self.all.y), Mat::zeros(self.all.shape().1, 0));
            self.lambda_max = Some(spectral_norm::upper_bound(&*back, none.as_ref(), 1e-9, 300, stop)?);
        }
        let point = self.errors.len() - 1;
        let error = self.fit(self.errors[point].len(), self.lambda(point), stop)?;
        self.errors[point].push(error);
        if self.errors[point].len() < self.count {
            return Ok(Step::Moved);
        }
        if vector::sum(&self.errors[point]) < vector::sum(&self.errors[self.best.0]) {
            self.best = (point, self.folds[0].svd.clone());
        }
        self.errors.push(Vec::new());
        let is_over = point >= self.best.0 + PATIENCE || point + 1 == MOST_POINTS;
        Ok(if is_over { Step::Last(Status::Converged) } else { Step::Moved })
    }

    /// The answer is `X = 0` until a `λ` has been chosen.
    fn current(&self) -> Certificate {
        Certificate::uncertified(0.5 * vector::norm_squared(&self.all.y))
    }

    fn details(&self) -> Details {
        vec![
            ("points_solved", (self.errors.len() - 1) as f64),
            ("folds_solved", self.errors.last().map_or(0, Vec::len) as f64),
        ]
    }

    fn is_series(&self) -> bool {
        true
    }
}

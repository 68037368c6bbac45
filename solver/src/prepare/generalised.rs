//! A generalised linear model in the solver's units, and the way back to the user's.
//!
//! The model's residual is the linear predictor, less the family's origin. Its intercepts are measured from a first
//! guess, so that `x = 0` is the model with the intercepts alone, or near it.

use std::sync::Arc;

use serde_json::Value as Json;

use crate::Array;
use crate::certificate::{Answer, Model};
use crate::data::Labels;
use crate::function::family::Family;
use crate::function::{Concave, Groups, Penalties, Shape, Sparsity};
use crate::linalg::{Scratch, vector};
use crate::operator::{Design, Layout, Operator, Predictor};
use crate::prepare::arrays;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::coefficients;

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What a fit has beyond least squares with a norm.
#[derive(Clone)]
pub struct Likelihood {
    pub family: Arc<dyn Family>,
    /// The labels of the classes, in their order.
    pub classes: Option<Vec<Json>>,
    /// Of each linear predictor.
    pub offset: Arc<[f64]>,
    pub l1_ratio: Option<f64>,
    /// Of each column's coefficients, in the user's units.
    pub bounds: Option<Arc<[[f64; 2]]>>,
    /// With its concavity.
    pub concave: Option<(Shape, f64)>,
}

impl Likelihood {
    /// The values of the constant columns. Under a sign constraint on groups, an intercept is a difference of two.
    pub fn constants(options: &Regression) -> Vec<f64> {
        let is_signed = options.penalty.nonnegative && options.penalty.groups.is_some();
        [1.0, -1.0][..usize::from(options.intercept) * (1 + usize::from(is_signed))].to_vec()
    }

    /// The penalties on all classes' coefficients. The user's coefficient is `x_unit(j)` times the solver's, and the
    /// one that is penalised is the solver's over `penalty_unit`.
    pub fn penalties(
        &self,
        n: usize,
        options: &Regression,
        penalty_unit: f64,
        x_unit: impl Fn(usize) -> f64,
    ) -> Penalties {
        let (user, width) = (&options.penalty, n + Self::constants(options).len());
        let places = || (0..width * self.family.classes()).map(|at| (at, Some(at % width).filter(|&j| j < n)));
        let of_columns = |value: &dyn Fn(usize) -> f64| places().map(|(_, j)| j.map_or(0.0, value)).collect();
        let sides = |j: usize| {
            let [lower, upper] = self.bounds.as_ref().map_or(OPEN, |bounds| bounds[j]);
            [lower.max(user.sides(j)[0]), upper].map(|side| side / x_unit(j))
        };
        let has_bounds = user.groups.is_none() && (self.bounds.is_some() || user.nonnegative);
        let group = |groups: &Groups, (at, j): (usize, Option<usize>)| j.map_or(n + at, |j| groups.group_of(j));
        let alpha = self.l1_ratio.unwrap_or(1.0);
        let unit = Sparsity {
            lambda: alpha,
            weights: Some(of_columns(&|j| user.weight(j))),
            groups: user.groups.as_ref().map(|all| Groups::from_keys(places().map(|place| group(all, place))).into()),
            l2: user.l2 / penalty_unit / penalty_unit,
            nonnegative: user.nonnegative && !has_bounds,
            ridge_weights: Some(of_columns(&|j| if self.l1_ratio.is_some() { user.weight(j) } else { 1.0 })),
            bounds: has_bounds.then(|| places().map(|(_, j)| j.map_or(OPEN, sides)).collect()),
        };
        Penalties { unit, ridge_per_lambda: (1.0 - alpha) / penalty_unit, concave: None }
    }
}

pub struct Generalised {
    pub linear: Linear,
    pub options: Regression,
    pub likelihood: Likelihood,
    /// With the penalty at `λ = 1`.
    pub model: Model<f64>,
    pub penalties: Penalties,
    pub penalty_unit: f64,
    predictor: Arc<Predictor>,
    a_unit: f64,
    /// The intercepts at `x = 0`.
    pub guess: Vec<f64>,
}

impl Generalised {
    pub fn new(linear: &Linear, options: &Regression, likelihood: Likelihood) -> Self {
        let ((raw, a_unit), m, n) = (linear.a.build::<f64>(), linear.m, linear.n);
        let (family, weights) = (&likelihood.family, options.sample_weights.clone().unwrap_or_else(|| vec![1.0; m]));
        // A constant added to every row leaves a partial likelihood as it is, so its columns may be centred too.
        let is_centred = options.intercept || family.is_relative();
        let (total, mut factors, mut means) = (weights.iter().sum::<f64>(), vec![1.0; n], vec![0.0; n]);
        let mut design = Design::new(raw.clone(), Some(&weights), is_centred);
        let is_measured = options.standardize || likelihood.concave.is_some();
        if is_measured || (is_centred && raw.layout() != Layout::Implicit) {
            design.measure_columns(is_measured);
            let factor = |&factor: &f64| if options.standardize { factor } else { f64::from(factor > 0.0) };
            factors = design.column_factors().iter().map(factor).collect();
        }
        if is_centred {
            raw.adjoint(&vector::scaled(1.0 / total, &weights), &mut means);
            (0..n).filter(|&j| raw.cost_at(&[j]) < m).for_each(|j| means[j] = 0.0);
        }
        let penalty_unit = if options.standardize { 1.0 } else { a_unit };
        let mut penalties = likelihood.penalties(n, options, penalty_unit, |j| live(factors[j]) / a_unit);
        let (constants, classes) = (Likelihood::constants(options), family.classes());
        penalties.concave = likelihood.concave.map(|(shape, concavity)| {
            let squares =
                |j: usize| factors.get(j).map_or(0.0, |f| total * (f / live(design.column_factors()[j])).powi(2));
            Concave {
                shape,
                concavity,
                squares: (0..classes).flat_map(|_| 0..n + constants.len()).map(squares).collect(),
            }
        });

        let guess =
            if options.intercept { family.intercepts(&weights, &likelihood.offset) } else { vec![0.0; classes] };
        let mut y = Vec::from_iter(likelihood.offset.iter().enumerate().map(|(at, offset)| offset + guess[at / m]));
        family.origin().inspect(|origin| vector::add_scaled(-1.0, origin, &mut y));
        let predictor =
            Arc::new(Predictor { inner: raw, means, factors, constants, classes, scratch: Scratch::default() });
        let (loss, penalty) = (family.clone().loss(&weights), Arc::new(penalties.at(1.0)));
        let model = Model { a: predictor.clone(), y: y.into(), loss, penalty };
        let (linear, options) = (linear.clone(), options.clone());
        Self { linear, options, likelihood, model, penalties, penalty_unit, predictor, a_unit, guess }
    }

    /// The coefficients of all classes, with their intercepts.
    pub fn width(&self) -> usize {
        self.predictor.shape().1
    }

    /// The column of `A` that coefficient `at` belongs to, unless it is an intercept.
    pub fn column_of(&self, at: usize) -> Option<usize> {
        Some(at % self.predictor.width()).filter(|&j| j < self.linear.n)
    }

    /// The user's start, if there is one.
    pub fn start(&self) -> Option<Vec<f64>> {
        let (start, n) = (arrays::dense::<f64>(self.linear.start.as_ref()?), self.linear.n);
        let scaled = |at: usize| match self.column_of(at).filter(|&j| self.predictor.factors[j] > 0.0) {
            Some(j) => {
                start[(at / self.predictor.width() * n + j) % start.len()] * self.a_unit / self.predictor.factors[j]
            }
            None => 0.0,
        };
        Some((0..self.width()).map(|at| self.penalties.unit.clamp(at, scaled(at))).collect())
    }

    /// `η` in the user's terms, from the model's residual.
    pub fn eta(&self, mut residual: Vec<f64>) -> Vec<f64> {
        self.likelihood.family.origin().inspect(|origin| vector::add_scaled(1.0, origin, &mut residual));
        residual
    }

    /// One number, or one for each class. Only their differences matter, so those sum to 0.
    pub fn intercept(&self, answer: &Answer<f64>) -> Json {
        let (mut x, n) = (answer.x(self.width()), self.linear.n);
        let of_class = |(x, guess): (&mut [f64], &f64)| {
            // A constant column is left out of the fit, but a bound may keep its coefficient from 0.
            let dropped = (0..n).filter(|&j| self.predictor.factors[j] == 0.0);
            let held: f64 = dropped.map(|j| x[j] * self.predictor.means[j]).sum();
            if self.options.intercept { guess + self.predictor.constant(x) - held } else { 0.0 }
        };
        match &Vec::from_iter(x.chunks_exact_mut(self.predictor.width()).zip(&self.guess).map(of_class))[..] {
            &[only] => only.into(),
            all => all.iter().map(|value| value - all.iter().sum::<f64>() / all.len() as f64).collect(),
        }
    }

    /// The coefficients in the user's units.
    pub fn x_output(&self, answers: &[Answer<f64>], is_path: bool) -> Array {
        let (n, Predictor { classes, factors, .. }) = (self.linear.n, &*self.predictor);
        let in_units = |j: usize, value: f64| {
            let [lower, upper] = self.likelihood.bounds.as_ref().map_or(OPEN, |bounds| bounds[j]);
            (value * live(factors[j]) / self.a_unit).clamp(lower, upper)
        };
        let of_classes = |answer: &Answer<f64>| {
            Vec::from_iter(answer.x(self.width()).chunks_exact(self.predictor.width()).map(|x| Answer::new(x, &[])))
        };
        let entries = match classes {
            1 => coefficients(answers, n, !is_path, in_units),
            _ => coefficients(&Vec::from_iter(answers.iter().flat_map(of_classes)), n, true, in_units),
        };
        self.labelled(Array::new(self.shape(n, answers.len(), is_path), entries), self.linear.labels(1))
    }

    /// Minus the model's dual points, which estimate `s·(y − μ)`.
    pub fn dual_output(&self, answers: &[Answer<f64>], is_path: bool) -> Array {
        let mut values = vec![0.0; self.model.y.len() * answers.len()];
        for (out, answer) in values.chunks_exact_mut(self.model.y.len()).zip(answers) {
            vector::add_scaled(-1.0, &answer.dual, out);
        }
        self.labelled(arrays::array(self.shape(self.linear.m, answers.len(), is_path), values), self.linear.labels(0))
    }

    fn shape(&self, rows: usize, count: usize, is_path: bool) -> Vec<usize> {
        let classes = Some(self.predictor.classes).filter(|&classes| classes > 1);
        [Some(rows), classes, is_path.then_some(count)].into_iter().flatten().collect()
    }

    fn labelled(&self, array: Array, of_rows: Option<Labels>) -> Array {
        let name = |class: &Json| class.as_str().map_or_else(|| class.to_string(), str::to_owned);
        let classes = self.likelihood.classes.as_ref().filter(|_| self.predictor.classes > 1);
        array.with_labels(0, of_rows).with_labels(1, classes.map(|classes| classes.iter().map(name).collect()))
    }
}

/// A column's factor, or 1 for one that was left out.
fn live(factor: f64) -> f64 {
    if factor > 0.0 { factor } else { 1.0 }
}

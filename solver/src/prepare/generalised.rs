//! A generalised linear model in the solver's units.
//!
//! The model's residual is the linear predictor, less the family's origin. Its intercepts are measured from a first
//! guess, so that `x = 0` is the model with the intercepts alone, or near it.

use std::sync::Arc;

use serde_json::Value as Json;

use crate::certificate::Model;
use crate::function::family::Family;
use crate::function::{Concave, Groups, Penalties, Shape, Sparsity};
use crate::linalg::vector;
use crate::operator::{Design, Layout};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::standardisation::{Standardisation, live};

pub const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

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
    pub units: Standardisation,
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
        let (constants, classes) = (Likelihood::constants(options), family.classes());
        let guess =
            if options.intercept { family.intercepts(&weights, &likelihood.offset) } else { vec![0.0; classes] };
        let units = Standardisation { a_unit, means, factors, constants, guess };
        let (factors, penalty_unit) = (&units.factors, if options.standardize { 1.0 } else { a_unit });
        let mut penalties = likelihood.penalties(n, options, penalty_unit, |j| units.x_unit(j));
        penalties.concave = likelihood.concave.map(|(shape, concavity)| {
            let squares =
                |j: usize| factors.get(j).map_or(0.0, |f| total * (f / live(design.column_factors()[j])).powi(2));
            Concave {
                shape,
                concavity,
                squares: (0..classes).flat_map(|_| 0..n + units.constants.len()).map(squares).collect(),
            }
        });

        let y = units.baseline(&**family, &likelihood.offset);
        let (loss, penalty) = (family.clone().loss(&weights), Arc::new(penalties.at(1.0)));
        let model = Model { a: Arc::new(units.predictor(raw, a_unit)), y: y.into(), loss, penalty };
        let (linear, options) = (linear.clone(), options.clone());
        Self { linear, options, likelihood, model, penalties, penalty_unit, units }
    }

    /// `η` in the user's terms, from the model's residual.
    pub fn eta(&self, mut residual: Vec<f64>) -> Vec<f64> {
        self.likelihood.family.origin().inspect(|origin| vector::add_scaled(1.0, origin, &mut residual));
        residual
    }
}

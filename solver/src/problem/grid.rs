//! The values of `λ` that a lasso is solved for.

use serde_json::json;

use crate::prepare::linear::Linear;
use crate::problem::lasso::Lambda;
use crate::{Array, Solution};

pub enum Grid {
    Given(Vec<f64>),
    Geometric {
        count: usize,
        min_ratio: f64,
    },
    /// The exact knots, where the method finds them.
    Knots,
    /// A single fit, whose outputs are vectors.
    Single(Lambda),
}

impl Grid {
    /// The defaults are glmnet's.
    pub fn geometric(linear: &Linear, count: Option<usize>, min_ratio: Option<f64>) -> Self {
        Self::Geometric {
            count: count.unwrap_or(100),
            min_ratio: min_ratio.unwrap_or(if linear.m < linear.n { 1e-2 } else { 1e-4 }),
        }
    }

    /// The values of `λ` that are known before `lambda_max` is.
    pub fn given(&self) -> Vec<f64> {
        match *self {
            Self::Given(ref lambdas) => lambdas.clone(),
            Self::Single(Lambda::Given(lambda)) => vec![lambda],
            Self::Single(Lambda::Ratio(_)) | Self::Geometric { .. } | Self::Knots => Vec::new(),
        }
    }

    /// The values of `λ`, in the order of the output. The knots are not known in advance.
    pub fn values(&self, lambda_max: f64) -> Vec<f64> {
        match *self {
            Self::Single(Lambda::Ratio(ratio)) => vec![ratio * lambda_max],
            Self::Geometric { count, min_ratio } => {
                (0..count).map(|k| lambda_max * min_ratio.powf(k as f64 / (count - 1).max(1) as f64)).collect()
            }
            Self::Given(_) | Self::Single(Lambda::Given(_)) | Self::Knots => self.given(),
        }
    }

    pub fn is_path(&self) -> bool {
        !matches!(self, Self::Single(_))
    }

    /// Whether the path ends where the classes separate.
    pub fn may_end_early(&self) -> bool {
        matches!(self, Self::Geometric { .. })
    }

    /// Says at which `λ` the fit became all but perfect, and whether fewer points than `count` were `reached`.
    pub fn warn(&self, solution: &mut Solution, saturated: Option<f64>, reached: usize, count: usize) {
        if let Some(lambda) = saturated {
            let end = if self.may_end_early() { ", so the path ends there" } else { "" };
            solution.warnings.push(format!(
                "the outcomes separate: at λ = {lambda:.3e} the fit is all but perfect, and a smaller λ only enlarges the coefficients{end}"
            ));
        }
        if self.is_path() && reached < count {
            solution.warnings.push(format!(
                "only the {reached} largest values of λ were reached; the next is unfinished, and the other columns are 0"
            ));
        }
    }

    /// Adds the values of `λ` to a solution that has its `x`.
    pub fn report(&self, solution: &mut Solution, lambdas: &[f64], lambda_max: Option<f64>) {
        solution.note("lambda_max", json!(lambda_max));
        if self.is_path() {
            solution.outputs.insert(1, ("lambdas", Array::from(lambdas.to_vec())));
        } else {
            solution.note("lambda", json!(lambdas.first()));
        }
    }
}

/// The places of `lambdas`, from the largest down.
pub fn falling_order(lambdas: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..lambdas.len());
    order.sort_by(|&i, &j| lambdas[j].total_cmp(&lambdas[i]));
    order
}

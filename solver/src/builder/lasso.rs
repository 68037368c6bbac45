//! The lasso and its path.

use nalgebra::{DMatrix, DVector};

use super::draft::Draft;
use super::macros::{builder, fit, reals, setters};
use super::outputs::{Outputs, number};
use super::{Data, Input};
use crate::error::Result;
use crate::{Control, Number};

macro_rules! regression_setters {
    () => {
        setters! {
            /// Fits an unpenalised constant.
            intercept: bool;
            /// Penalises each coefficient as if its column had unit variance.
            standardize: bool;
            /// Makes the penalty `λ·Σwⱼ|xⱼ|`, with a weight for each column or group.
            weights: &[f64] => weights.to_vec();
            /// A factor on the loss of each row.
            sample_weights: &[f64] => sample_weights.to_vec();
            /// Requires `x ≥ 0`.
            nonnegative: bool;
            /// Adds the ridge `l2/2·‖x‖²`.
            l2: f64;
            /// Makes the penalty `λ·Σ‖x_g‖`, given a label for each column.
            groups: &[usize] => reals(groups);
            /// Also fits the support of `x` with no penalty.
            refit: bool;
            /// `binomial`, `poisson`, `gamma`, `huber` or `quantile` in place of `gaussian`. The families whose `x` or
            /// `y` is a matrix go through [`Problem`](crate::Problem).
            family: &str;
            /// Where Huber's loss turns straight.
            delta: f64;
            /// The level of the `quantile` family.
            quantile: f64;
            /// A known part of each row's linear predictor.
            offset: &[f64] => offset.to_vec();
            /// Makes the penalty `λ(α‖x‖₁ + (1 − α)/2·‖x‖²)`.
            l1_ratio: f64;
            /// The least value of each coefficient.
            lower: &[f64] => lower.to_vec();
            /// The greatest value of each coefficient.
            upper: &[f64] => upper.to_vec();
            /// `mcp` or `scad` in place of `l1`.
            penalty: &str;
            /// The `γ` of those penalties.
            concavity: f64;
        }
    };
}

builder! {
    /// `½‖y − Ax‖² + λ‖x‖₁`.
    ///
    /// ```
    /// use pursuit_solver::nalgebra::DMatrix;
    /// use pursuit_solver::{Lasso, Status};
    ///
    /// let a = DMatrix::from_column_slice(3, 1, &[0.0, 1.0, 2.0]);
    /// let fit = Lasso::new(&a, [1.0f64, 3.0, 5.0]).lambda(0.3).intercept(true).solve()?;
    /// assert_eq!(fit.status, Status::Converged);
    /// assert!((fit.x[0] - 1.85).abs() < 1e-3 && (fit.intercept - 1.15).abs() < 1e-3);
    /// # Ok::<(), pursuit_solver::Error>(())
    /// ```
    Lasso -> LassoFit
}

fit! {
    /// The answer of a [`Lasso`].
    LassoFit {
        /// The coefficients.
        pub x: DVector<T>,
        /// 0 unless it was asked for.
        pub intercept: T,
        /// `None` only if it was given as a ratio, and the solve was stopped before its first step.
        pub lambda: Option<f64>,
        /// The least `λ` at which `x` is 0; `None` if the solve was stopped before its first step.
        pub lambda_max: Option<f64>,
        /// Least squares on the support of `x`, if it was asked for.
        pub refit: Option<DVector<T>>,
        /// The intercept that goes with `refit`.
        pub refit_intercept: T,
    }
}

impl<'a, T: Number> Lasso<'a, T> {
    /// `y` is a vector. Set [`Self::lambda`] or [`Self::lambda_ratio`].
    pub fn new<'y>(a: impl Into<Input<'a>>, y: impl Data<'y, T>) -> Self {
        Self::of(Draft::linear("lasso", a.into(), y.into()))
    }

    setters! {
        /// The weight of the penalty.
        lambda: f64;
        /// `λ` as a share of the least at which `x` is 0.
        lambda_ratio: f64;
    }
    regression_setters!();

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<LassoFit<T>> {
        self.draft.require_one_column()?;
        let outputs = self.draft.solve::<T>(control)?;
        Ok(LassoFit {
            x: outputs.vector("x")?,
            intercept: number(outputs.figure("intercept")),
            lambda: outputs.figure("lambda").as_f64(),
            lambda_max: outputs.figure("lambda_max").as_f64(),
            refit: outputs.optional("refit", Outputs::vector)?,
            refit_intercept: number(outputs.figure("refit_intercept")),
            solution: outputs.0,
        })
    }
}

builder! {
    /// The lasso at many values of `λ`, with cross-validation to choose among them.
    LassoPath -> LassoPathFit
}

fit! {
    /// The answer of a [`LassoPath`].
    LassoPathFit {
        /// The values of `λ`.
        pub lambdas: DVector<f64>,
        /// A column of coefficients for each `λ`.
        pub x: DMatrix<T>,
        /// One for each `λ`; 0 unless they were asked for.
        pub intercepts: DVector<T>,
        /// Least squares on the support of each column, if it was asked for.
        pub refit: Option<DMatrix<T>>,
        /// If there were folds, and the solve was not stopped before their end.
        pub cross_validation: Option<CrossValidation>,
    }
}

/// The held-out error along a path.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The mean over folds of the measure, for each `λ`.
    pub error: DVector<f64>,
    /// The standard error of that mean.
    pub standard_error: DVector<f64>,
    /// The index of the least error.
    pub best: usize,
    /// The index of the largest `λ` within one standard error of it.
    pub one_standard_error: usize,
}

impl<'a, T: Number> LassoPath<'a, T> {
    /// `y` is a vector.
    pub fn new<'y>(a: impl Into<Input<'a>>, y: impl Data<'y, T>) -> Self {
        Self::of(Draft::linear("lasso_path", a.into(), y.into()))
    }

    setters! {
        /// The values of `λ`, in any order.
        lambdas: &[f64] => lambdas.to_vec();
        /// The number of values, falling geometrically from the least at which `x` is 0; 100 by default.
        count: usize;
        /// The last `λ` over the first; by default 1e-2 for a wide `A`, else 1e-4.
        min_ratio: f64;
        /// Cross-validates on this many folds.
        folds: usize;
        /// What the folds measure: `deviance`, `mse`, `mae`, `class` or `auc`.
        measure: &str;
    }
    regression_setters!();

    /// Cross-validates, given the fold of each row.
    pub fn fold_labels(mut self, labels: &[usize]) -> Self {
        self.draft.fields.insert("folds", reals(labels).into());
        self
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<LassoPathFit<T>> {
        let outputs = self.draft.solve::<T>(control)?;
        let index = |name| outputs.figure(name).as_u64().unwrap_or(0) as usize;
        let lambdas = outputs.vector("lambdas")?;
        Ok(LassoPathFit {
            x: outputs.matrix("x")?,
            intercepts: DVector::from_fn(lambdas.len(), |k, _| number(&outputs.figure("intercept")[k])),
            lambdas,
            refit: outputs.optional("refit", Outputs::matrix)?,
            cross_validation: outputs.optional("cv_error", |outputs, name| {
                Ok(CrossValidation {
                    error: outputs.vector(name)?,
                    standard_error: outputs.vector("cv_standard_error")?,
                    best: index("index_best"),
                    one_standard_error: index("index_one_standard_error"),
                })
            })?,
            solution: outputs.0,
        })
    }
}

//! Basis pursuit, least squares and total variation.

use nalgebra::{DMatrix, DVector};

use super::draft::Draft;
use super::macros::{builder, fit, reals, setters};
use super::{Data, Input};
use crate::error::Result;
use crate::{Control, Number, Value};

fit! {
    /// The answer of a [`BasisPursuit`] or of [`LeastSquares`].
    VectorFit {
        /// The coefficients.
        pub x: DVector<T>,
    }
}

fn solve_for_vector<T: Number>(draft: &Draft, control: Control) -> Result<VectorFit<T>> {
    draft.require_one_column()?;
    let outputs = draft.solve::<T>(control)?;
    Ok(VectorFit { x: outputs.vector("x")?, solution: outputs.0 })
}

builder! {
    /// `‖x‖₁` subject to `Ax = y`, or to `‖y − Ax‖ ≤ ε`.
    BasisPursuit -> VectorFit
}

impl<'a, T: Number> BasisPursuit<'a, T> {
    /// `y` is a vector.
    pub fn new<'y>(a: impl Into<Input<'a>>, y: impl Data<'y, T>) -> Self {
        Self::of(Draft::linear("basis_pursuit", a.into(), y.into()))
    }

    /// The largest residual allowed: the norm of the noise.
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.draft.kind = "bpdn";
        self.draft.fields.insert("epsilon", epsilon.into());
        self
    }

    setters! {
        /// Makes the objective `Σwⱼ|xⱼ|`.
        weights: &[f64] => weights.to_vec();
        /// Requires `x ≥ 0`.
        nonnegative: bool;
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<VectorFit<T>> {
        solve_for_vector(&self.draft, control)
    }
}

builder! {
    /// `½‖y − Ax‖²`, and the shortest `x` where there are many.
    LeastSquares -> VectorFit
}

impl<'a, T: Number> LeastSquares<'a, T> {
    /// `y` is a vector.
    pub fn new<'y>(a: impl Into<Input<'a>>, y: impl Data<'y, T>) -> Self {
        Self::of(Draft::linear("least_squares", a.into(), y.into()))
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<VectorFit<T>> {
        solve_for_vector(&self.draft, control)
    }
}

builder! {
    /// `½‖y − Ax‖² + λ·TV(x)`, for a signal or an image.
    TotalVariation -> TotalVariationFit
}

fit! {
    /// The answer of a [`TotalVariation`].
    TotalVariationFit {
        /// The image, or the signal as one column.
        pub x: DMatrix<T>,
    }
}

impl<'a, T: Number> TotalVariation<'a, T> {
    /// Denoises `y`, unless [`Self::operator`] is set. Set [`Self::lambda`].
    pub fn new<'y>(y: impl Data<'y, T>) -> Self {
        Self::of(Draft::linear("total_variation", Value::Null.into(), y.into()))
    }

    /// `A`, which takes an image by rows.
    pub fn operator(mut self, a: impl Into<Input<'a>>) -> Self {
        self.draft.matrix.1 = a.into();
        self
    }

    /// Whether to sum the gradient's length at each pixel, as by default, or its two parts.
    pub fn isotropic(mut self, isotropic: bool) -> Self {
        self.draft.fields.insert("norm", if isotropic { "isotropic" } else { "anisotropic" }.into());
        self
    }

    setters! {
        /// The weight of the variation; for denoising, about the size of the noise.
        lambda: f64;
        /// The shape of `x`, `[n]` or `[height, width]`, where neither `y` nor `A` tells it.
        shape: &[usize] => reals(shape);
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<TotalVariationFit<T>> {
        let outputs = self.draft.solve::<T>(control)?;
        Ok(TotalVariationFit { x: outputs.matrix("x")?, solution: outputs.0 })
    }
}

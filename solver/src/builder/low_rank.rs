//! Robust PCA and matrix completion.

use nalgebra::{DMatrix, DVector};

use super::Data;
use super::draft::Draft;
use super::macros::{builder, fit, setters};
use super::outputs::{Outputs, number};
use crate::error::Result;
use crate::{Control, Number};

builder! {
    /// `‖L‖* + λ‖S‖₁` subject to `L + S = Y`, or with the penalty `μ/2·‖Y − L − S‖²`.
    RobustPca -> RobustPcaFit
}

fit! {
    /// The answer of a [`RobustPca`].
    RobustPcaFit {
        /// `L`.
        pub low_rank: DMatrix<T>,
        /// `S`.
        pub sparse: DMatrix<T>,
        /// The rank of `L`.
        pub rank: usize,
        /// The weight of the errors.
        pub lambda: f64,
    }
}

impl<'a, T: Number> RobustPca<'a, T> {
    /// NaN marks a missing entry of `y`. The method works on a scaled copy of its own.
    pub fn new(y: impl Data<'a, T>) -> Self {
        Self::of(Draft::new("robust_pca", "Y", y.into()))
    }

    /// Allows for dense noise: about `1/(σ(√m + √n))` for noise of size `σ`.
    pub fn mu(mut self, mu: f64) -> Self {
        self.draft.kind = "stable_pca";
        self.draft.fields.insert("mu", mu.into());
        self
    }

    setters! {
        /// The weight of the errors; `1/√max(m, n)` by default.
        lambda: f64;
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<RobustPcaFit<T>> {
        let outputs = self.draft.solve::<T>(control)?;
        Ok(RobustPcaFit {
            low_rank: outputs.matrix("L")?,
            sparse: outputs.matrix("S")?,
            rank: outputs.figure("rank").as_u64().unwrap_or(0) as usize,
            lambda: number(outputs.figure("lambda")),
            solution: outputs.0,
        })
    }
}

builder! {
    /// A low-rank `X` from some entries of `Y`. Set one of `lambda`, `lambda_ratio`, `epsilon`, `tau`, `rank` and `folds`.
    MatrixCompletion -> MatrixCompletionFit
}

fit! {
    /// The answer of a [`MatrixCompletion`]: `X = U·diag(s)·Vᴴ`, plus the mean and the offsets if it was centred.
    MatrixCompletionFit {
        /// The left singular vectors.
        pub u: DMatrix<T>,
        /// The singular values, falling. The zero matrix has the one value 0.
        pub s: DVector<f64>,
        /// The right singular vectors.
        pub v: DMatrix<T>,
        /// The rank of `X`.
        pub rank: usize,
        /// The weight of the nuclear norm, in the forms that have one.
        pub lambda: Option<f64>,
        /// 0 unless centred.
        pub mean: T,
        /// One for each row, if centred.
        pub row_offsets: Option<DVector<T>>,
        /// One for each column, if centred.
        pub column_offsets: Option<DVector<T>>,
        /// One for each of the pairs to predict.
        pub predictions: DVector<T>,
    }
}

impl<'a, T: Number> MatrixCompletion<'a, T> {
    /// `y` is dense with NaN where it is missing, or a sparse [`Array`](crate::Array) of the observed entries.
    pub fn new(y: impl Data<'a, T>) -> Self {
        Self::of(Draft::new("matrix_completion", "Y", y.into()))
    }

    setters! {
        /// Minimises `½‖residual‖² + λ‖X‖*`.
        lambda: f64;
        /// `λ` as a share of the least at which `X` is 0.
        lambda_ratio: f64;
        /// Minimises `‖X‖*` with `‖residual‖ ≤ ε`.
        epsilon: f64;
        /// Minimises `½‖residual‖²` with `‖X‖* ≤ τ`.
        tau: f64;
        /// Minimises `½‖residual‖²` with at most this rank. It is not convex, so there is no certificate. Beside a
        /// `λ`, the factors get that ridge.
        rank: usize;
        /// Chooses `λ` by the error on held-out entries, in this many folds.
        folds: usize;
        /// First removes the mean, and a shrunken offset for each row and column.
        center: bool;
        /// Gives each column the same scale, and undoes that in the predictions.
        standardize: bool;
        /// The entries `[row, column]` to predict.
        predict: &[[usize; 2]] => DMatrix::from_fn(predict.len(), 2, |k, axis| predict[k][axis] as f64);
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, control: Control) -> Result<MatrixCompletionFit<T>> {
        let outputs = self.draft.solve::<T>(control)?;
        Ok(MatrixCompletionFit {
            u: outputs.matrix("U")?,
            s: outputs.vector("s")?,
            v: outputs.matrix("V")?,
            rank: outputs.figure("rank").as_u64().unwrap_or(0) as usize,
            lambda: outputs.figure("lambda").as_f64(),
            mean: number(outputs.figure("mean")),
            row_offsets: outputs.optional("row_offsets", Outputs::vector)?,
            column_offsets: outputs.optional("column_offsets", Outputs::vector)?,
            predictions: outputs.vector("predictions")?,
            solution: outputs.0,
        })
    }
}

//! Typed builders for the main kinds. Each sets the fields of a [`Problem`], which checks them when it is solved.
//!
//! A builder's type of number, `f64` or `Complex<f64>`, is that of its `y`. Where that is an [`Array`], name it, as in
//! `MatrixCompletion::<f64>::new(ratings)`. Each result dereferences to its [`Solution`], for the status and the gap.
//!
//! [`Problem`]: crate::Problem
//! [`Array`]: crate::Array
//! [`Solution`]: crate::Solution

mod draft;
mod input;
mod lasso;
mod linear;
mod low_rank;
mod macros;
mod outputs;

pub use input::{Data, Input};
pub use lasso::{CrossValidation, Lasso, LassoFit, LassoPath, LassoPathFit};
pub use linear::{BasisPursuit, LeastSquares, TotalVariation, TotalVariationFit, VectorFit};
pub use low_rank::{MatrixCompletion, MatrixCompletionFit, RobustPca, RobustPcaFit};

//! The statistical options of a fit.

use crate::function::Sparsity;

/// Every option is off where its field is absent, so kinds that take none of them can share the code.
#[derive(Clone, Default)]
pub struct Regression {
    pub intercept: bool,
    pub standardize: bool,
    pub refit: bool,
    pub sample_weights: Option<Vec<f64>>,
    /// With `λ = 1`, in the user's units.
    pub penalty: Sparsity,
}

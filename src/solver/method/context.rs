//! What is worth computing once for an operator, however many right-hand sides it has.

use std::sync::{Arc, OnceLock};

use super::cd::Columns;
use crate::solver::function::Sparsity;
use crate::solver::linalg::Scalar;
use crate::solver::operator;

/// Work that depends on `A` alone, done when a method first asks for it.
pub struct Context<T> {
    pub a: operator::Shared<T>,
    pub tolerance: f64,
    columns: OnceLock<Arc<Columns<T>>>,
}

impl<T: Scalar> Context<T> {
    pub fn new(a: operator::Shared<T>, tolerance: f64) -> Arc<Self> {
        Arc::new(Self { a, tolerance, columns: OnceLock::new() })
    }

    pub fn columns(&self, penalty: &Sparsity) -> Arc<Columns<T>> {
        self.columns.get_or_init(|| Arc::new(Columns::new(self.a.clone(), penalty))).clone()
    }
}

//! What is worth computing once for an operator, however many right-hand sides it has.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cd::Columns;
use super::greedy::Dictionary;
use crate::function::Sparsity;
use crate::linalg::Scalar;
use crate::operator::{
    Normal, iterative, {self},
};
use crate::stop::{Halt, Stop};

/// A value whose making can be interrupted.
pub struct Lazy<V>(Mutex<Option<V>>);

impl<V: Clone> Lazy<V> {
    pub fn new() -> Self {
        Self(Mutex::new(None))
    }

    pub fn get(&self, make: impl FnOnce() -> Result<V, Halt>) -> Result<V, Halt> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match &*slot {
            Some(value) => Ok(value.clone()),
            None => Ok(slot.insert(make()?).clone()),
        }
    }
}

/// Work that depends on `A` alone, done when a method first asks for it.
pub struct Context<T> {
    pub a: operator::Shared<T>,
    pub tolerance: f64,
    columns: OnceLock<Arc<Columns<T>>>,
    norm_squared: Lazy<f64>,
    normal: Lazy<Arc<Normal<T>>>,
    dictionary: Lazy<Arc<Dictionary<T>>>,
}

impl<T: Scalar> Context<T> {
    pub fn new(a: operator::Shared<T>, tolerance: f64) -> Arc<Self> {
        let (norm_squared, normal, dictionary) = (Lazy::new(), Lazy::new(), Lazy::new());
        Arc::new(Self { a, tolerance, columns: OnceLock::new(), norm_squared, normal, dictionary })
    }

    pub fn columns(&self, penalty: &Sparsity) -> Arc<Columns<T>> {
        self.columns.get_or_init(|| Arc::new(Columns::new(self.a.clone(), penalty))).clone()
    }

    /// An estimate of `‖A‖²` from above.
    pub fn norm_squared(&self, stop: &Stop) -> Result<f64, Halt> {
        self.norm_squared.get(|| iterative::norm_squared(&*self.a, stop))
    }

    pub fn normal(&self, stop: &Stop) -> Result<Arc<Normal<T>>, Halt> {
        self.normal.get(|| Normal::new(self.a.clone(), 0.01, stop).map(Arc::new))
    }

    pub fn dictionary(&self, stop: &Stop) -> Result<Arc<Dictionary<T>>, Halt> {
        self.dictionary.get(|| Dictionary::new(self.a.clone(), stop).map(Arc::new))
    }
}

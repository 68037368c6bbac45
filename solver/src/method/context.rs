//! What is worth computing once for an operator, however many right-hand sides it has.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::linalg::Scalar;
use crate::operator;
use crate::operator::{Normal, iterative};
use crate::stop::{Halt, Stop};

type Slot = Arc<Mutex<Option<Arc<dyn Any + Send + Sync>>>>;

/// Work that depends on `A` alone, done when a method first asks for it.
pub struct Context<T> {
    pub a: operator::Shared<T>,
    pub tolerance: f64,
    /// The user's `AᴴA` for each of the solver's, by which a step size given in the user's units scales.
    pub curvature_unit: f64,
    slots: Mutex<HashMap<TypeId, Slot>>,
}

impl<T: Scalar> Context<T> {
    pub fn new(a: operator::Shared<T>, tolerance: f64, curvature_unit: f64) -> Arc<Self> {
        Arc::new(Self { a, tolerance, curvature_unit, slots: Mutex::default() })
    }

    /// The one value of type `V`. Its making can be interrupted.
    pub fn once<V: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<V, Halt>) -> Result<Arc<V>, Halt> {
        let slot =
            self.slots.lock().unwrap_or_else(PoisonError::into_inner).entry(TypeId::of::<V>()).or_default().clone();
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = slot.clone().and_then(|value| value.downcast().ok()) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        *slot = Some(value.clone());
        Ok(value)
    }

    /// An estimate of `‖A‖²` from above.
    pub fn norm_squared(&self, stop: &Stop) -> Result<f64, Halt> {
        struct NormSquared(f64);
        Ok(self.once(|| iterative::norm_squared(&*self.a, stop).map(NormSquared))?.0)
    }

    pub fn normal(&self, stop: &Stop) -> Result<Arc<Normal<T>>, Halt> {
        // The splitting methods start each solve from the last, so two more digits are enough.
        self.once(|| Normal::new(self.a.clone(), 0.01, stop))
    }
}

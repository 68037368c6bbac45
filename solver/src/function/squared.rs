//! The squared error.

use std::sync::Arc;

use super::{Function, Smooth};
use crate::function::{Class, Structure};
use crate::linalg::{Scalar, vector};

/// `½‖x‖²`, which is its own conjugate.
pub struct Squared;

impl<T: Scalar> Function<T> for Squared {
    fn class(&self) -> Class<'_> {
        Class::Squared
    }

    fn value(&self, x: &[T]) -> f64 {
        0.5 * vector::norm_squared(x)
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Squared(1.0))
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        vector::scale(1.0 / (1.0 + step), x);
        self.value(x)
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        scale * scale * self.value(v)
    }

    fn smooth(self: Arc<Self>) -> Option<Arc<dyn Smooth<T>>> {
        Some(self)
    }
}

impl<T: Scalar> Smooth<T> for Squared {
    fn gradient(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
    }

    fn lipschitz(&self) -> f64 {
        1.0
    }
}

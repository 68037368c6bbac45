//! A norm, as the support function of its dual ball.

use super::{Function, Shared};
use crate::function::{Class, Structure};
use crate::linalg::{Scalar, Scratch};

/// `max Re⟨v, x⟩` over the `v` of a ball.
pub struct Support<T> {
    ball: Shared<T>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Support<T> {
    pub fn new(ball: Shared<T>) -> Self {
        Self { ball, scratch: Scratch::default() }
    }
}

impl<T: Scalar> Function<T> for Support<T> {
    fn value(&self, x: &[T]) -> f64 {
        self.ball.conjugate(x, 1.0)
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        self.ball.structure(length)?.conjugate()
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        if step > 0.0 {
            self.scratch.with(x.len(), |work| self.ball.prox_conjugate(x, step, work));
        }
        self.value(x)
    }

    fn polar(&self, v: &[T]) -> f64 {
        self.ball.gauge(v)
    }

    fn confine(&self, v: &mut [T]) {
        if matches!(self.ball.class(), Class::Bounds) {
            self.ball.prox(v, 0.0);
        }
    }

    fn conjugate(&self, _: &[T], _: f64) -> f64 {
        0.0
    }
}

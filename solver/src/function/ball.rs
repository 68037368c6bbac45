//! The indicator of a Euclidean ball.

use std::sync::Arc;

use super::{Function, Shared};
use crate::function::{Class, Set, Structure};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};

/// `‖x‖ ≤ radius`; with radius 0, `x = 0`.
#[derive(Debug, Clone, Copy)]
pub struct Ball {
    pub radius: f64,
    /// What a violation is measured against: `‖y‖`, where the ball bounds a residual.
    pub reference: f64,
}

impl<T: Scalar> Function<T> for Ball {
    fn class(&self) -> Class<'_> {
        Class::Ball(*self)
    }

    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        let excess = vector::norm(x) - self.radius;
        if excess <= 0.0 { 0.0 } else { ratio(excess, self.reference) }
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        Some(Structure::Indicator(Set::Balls {
            groups: vec![((0..length).collect(), self.radius)],
            positive_part: false,
        }))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        let length = vector::norm(x);
        if length > self.radius {
            vector::scale(self.radius / length, x);
        }
        0.0
    }

    fn rescaled(&self, _: &[f64]) -> Option<Shared<T>> {
        (self.radius == 0.0).then(|| Arc::new(*self) as _)
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.radius * scale * vector::norm(v)
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn gauge(&self, x: &[T]) -> f64 {
        ratio(vector::norm(x), self.radius)
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        vector::combine(ratio(self.radius, vector::norm(v)), v, 0.0, v, out);
    }
}

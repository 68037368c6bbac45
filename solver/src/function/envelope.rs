//! The Moreau envelope, which makes any function smooth.

use std::sync::Arc;

use super::curvature::straight_curvature;
use super::{Curvature, Function, SecondOrder, Shared, Smooth};
use crate::function::{Ball, Class, Structure};
use crate::linalg::{Scalar, Scratch, vector};

/// `min_z f(z) + ρ/2·‖x − z‖²`. For the indicator of a set, it is the quadratic penalty on leaving the set.
pub struct Envelope<T> {
    inner: Shared<T>,
    rho: f64,
    scratch: Scratch<T>,
}

impl<T: Scalar> Envelope<T> {
    pub fn new(inner: Shared<T>, rho: f64) -> Self {
        Self { inner, rho, scratch: Scratch::default() }
    }

    /// Calls `work` with `prox_{step·f}(x)` and the value of `f` there.
    fn with_nearest<R>(&self, x: &[T], step: f64, work: impl FnOnce(&[T], f64) -> R) -> R {
        self.scratch.with(x.len(), |z| {
            z.copy_from_slice(x);
            let value = self.inner.prox(z, step);
            work(z, value)
        })
    }
}

impl<T: Scalar> Function<T> for Envelope<T> {
    fn class(&self) -> Class<'_> {
        if let Class::Ball(Ball { radius: 0.0, .. }) = self.inner.class() {
            Class::Quadratic(self.rho)
        } else {
            Class::Other
        }
    }

    fn value(&self, x: &[T]) -> f64 {
        self.with_nearest(x, 1.0 / self.rho, |z, value| value + 0.5 * self.rho * vector::distance_squared(x, z))
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        match self.class() {
            Class::Quadratic(weight) => Some(Structure::Squared(weight)),
            _ => Some(Structure::Envelope(self.inner.structure(length)?.into(), self.rho)),
        }
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let longer = step + 1.0 / self.rho;
        let nearest = self.with_nearest(x, longer, |z, _| z.to_vec());
        vector::blend(step / longer, &nearest, 1.0 - step / longer, x);
        self.value(x)
    }

    fn polar(&self, v: &[T]) -> f64 {
        self.inner.polar(v)
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.inner.conjugate(v, scale) + scale * scale * vector::norm_squared(v) / (2.0 * self.rho)
    }

    fn smooth(self: Arc<Self>) -> Option<Arc<dyn Smooth<T>>> {
        Some(self)
    }

    /// For Huber's loss.
    fn second_order(self: Arc<Self>) -> Option<Arc<dyn SecondOrder<T>>> {
        let is_huber = matches!(self.inner.class(), Class::Sparsity(norm) if norm.is_plain() && norm.l2 == 0.0);
        (is_huber && !T::COMPLEX).then_some(self)
    }
}

impl<T: Scalar> Smooth<T> for Envelope<T> {
    fn gradient(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
        self.inner.prox(out, 1.0 / self.rho);
        vector::blend(self.rho, x, -self.rho, out);
    }

    fn lipschitz(&self) -> f64 {
        self.rho
    }
}

impl<T: Scalar> SecondOrder<T> for Envelope<T> {
    fn evaluate(&self, x: &[T], gradient: &mut [T]) -> f64 {
        self.gradient(x, gradient);
        self.value(x)
    }

    fn curvature(&self, x: &[T], dual: Option<&[T]>, damping: f64) -> Curvature {
        let entry = |(i, (&x, &z)): (usize, (&T, &T))| match z == T::ZERO {
            true => self.rho,
            false => straight_curvature(x.re(), self.rho * (x - z).re(), dual.map(|u| u[i].re()), damping),
        };
        self.with_nearest(x, 1.0 / self.rho, |z, _| Curvature::diagonal(x.iter().zip(z).enumerate().map(entry)))
    }
}

//! A term `f(Wx − y)` with a unitary `W`, as a function of `x`.
//!
//! Where there is no `g`, a dual point must be orthogonal to every column, which is a linear solve at every step. With
//! such a term for `g`, it only has to be scaled.

use std::sync::Arc;

use crate::function::{Class, Function};
use crate::linalg::{Scalar, vector};
use crate::{function, operator};

pub struct Absorbed<T> {
    pub f: function::Shared<T>,
    pub w: operator::Shared<T>,
    pub y: Arc<[T]>,
}

impl<T: Scalar> Absorbed<T> {
    /// How well `f` serves: best if its conjugate is finite, and not at all unless scaling brings that about.
    pub fn merit(f: &dyn Function<T>) -> Option<u8> {
        match f.class() {
            Class::Quadratic(_) => Some(1),
            Class::Sparsity(f) if f.lambda > 0.0 && !f.has_free_coefficients() => Some(0),
            _ => None,
        }
    }

    fn argument(&self, x: &[T]) -> Vec<T> {
        let mut z = self.w.image_of(x);
        vector::add_scaled(-1.0, &self.y, &mut z);
        z
    }
}

impl<T: Scalar> Function<T> for Absorbed<T> {
    fn value(&self, x: &[T]) -> f64 {
        self.f.value(&self.argument(x))
    }

    fn violation(&self, x: &[T]) -> f64 {
        self.f.violation(&self.argument(x))
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let mut z = self.argument(x);
        let value = self.f.prox(&mut z, step);
        vector::add_scaled(1.0, &self.y, &mut z);
        self.w.adjoint(&z, x);
        value
    }

    fn polar(&self, v: &[T]) -> f64 {
        self.f.polar(&self.w.image_of(v))
    }

    /// `f*(Wv) + ⟨Wv, y⟩`.
    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        let u = self.w.image_of(v);
        self.f.conjugate(&u, scale) + scale * vector::inner(&u, &self.y)
    }
}

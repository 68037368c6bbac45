//! Convex functions: losses, norms and the indicators of sets.

mod ball;
mod bounds;
mod cones;
mod curvature;
mod envelope;
pub mod family;
mod groups;
mod l1_ball;
mod logistic;
mod penalties;
mod pointwise_ball;
mod separable_sum;
mod simplex;
mod smoothed;
mod sparsity;
mod spectral;
mod squared;
mod structure;
mod support;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use ball::Ball;
pub use bounds::Bounds;
pub use cones::{Cone, Conic, pack, unpack};
pub use curvature::{Curvature, SecondOrder, straight_curvature};
pub use envelope::Envelope;
pub use groups::Groups;
pub use l1_ball::L1Ball;
pub use logistic::Logistic;
pub use penalties::{Concave, Penalties, Shape};
pub use pointwise_ball::PointwiseBall;
pub use separable_sum::SeparableSum;
pub use simplex::Simplex;
pub use smoothed::Smoothed;
pub use sparsity::Sparsity;
pub use spectral::Spectral;
pub use squared::Squared;
pub use structure::{Set, Structure};
pub use support::Support;

use super::linalg::{Scalar, vector};
use crate::control::Details;

pub type Shared<T> = Arc<dyn Function<T>>;

/// A closed convex function `f`, split into a finite part and a constraint so that no method meets an infinity.
pub trait Function<T: Scalar>: Send + Sync {
    /// The finite part of `f(x)`: 0 for an indicator.
    fn value(&self, x: &[T]) -> f64;

    /// Its least value, `−f*(0)`.
    fn least(&self) -> f64 {
        0.0
    }

    /// How far `x` lies outside the domain, relative to the size that the certificate names.
    fn violation(&self, _x: &[T]) -> f64 {
        0.0
    }

    /// `x ← argmin_z step·f(z) + ½‖z − x‖²`. Returns the value there.
    fn prox(&self, x: &mut [T], step: f64) -> f64;

    /// The least `t ≥ 0` that brings `v/t` into the domain of the conjugate: the dual norm, where `f` is a norm.
    /// Coordinates that [`Self::free_coordinates`] can name are left out.
    fn polar(&self, _v: &[T]) -> f64 {
        0.0
    }

    /// A `t` just above 1 at which `v/t` may be worth far more than `v`, where the conjugate rises steeply; else 0.
    fn steep_polar(&self, _v: &[T]) -> f64 {
        0.0
    }

    /// The conjugate `f*(scale·v)`, at a point of its domain.
    fn conjugate(&self, v: &[T], scale: f64) -> f64;

    /// Moves a `v` that a method's errors have left just outside the conjugate's domain into it, where that is cheap.
    fn confine(&self, _v: &mut [T]) {}

    /// Marks the coordinates at which the conjugate's domain holds `v` to 0, which no scaling can bring about:
    /// those of unpenalised coefficients. Where the bound is one-sided, `v` tells whether it binds, and so does an `x`
    /// that is exactly at the bounds it has reached.
    fn free_coordinates(&self, _x: Option<&[T]>, _v: &[T], _pinned: &mut Vec<usize>) {}

    /// Whether `f` is 0 on a set and infinite outside it.
    fn is_indicator(&self) -> bool {
        false
    }

    /// For the indicator of a set about 0: the least `t` with `x/t` in it. That is a ball's norm over its radius.
    fn gauge(&self, _x: &[T]) -> f64 {
        0.0
    }

    /// Whether `f` is the indicator of a bounded set.
    fn is_bounded(&self) -> bool {
        self.is_indicator()
    }

    /// For a bounded set: writes a point of it that maximises `Re⟨v, ·⟩`.
    fn linear_oracle(&self, _v: &[T], _out: &mut [T]) {}

    /// What an event should say of `x`, which came from the latest prox.
    fn describe(&self, x: &[T]) -> Details {
        vec![("nonzeros", vector::nonzeros(x) as f64)]
    }

    /// The function as a smooth one, if it is.
    fn smooth(self: Arc<Self>) -> Option<Arc<dyn Smooth<T>>> {
        None
    }

    /// The function with its second derivatives, if it is real and they are known.
    fn second_order(self: Arc<Self>) -> Option<Arc<dyn SecondOrder<T>>> {
        None
    }

    /// What it is made of, for an argument of `length` entries.
    fn structure(&self, _length: usize) -> Option<Structure> {
        None
    }

    /// `x ↦ f(factors·x)`, where that is a function of the same kind.
    fn rescaled(&self, _factors: &[f64]) -> Option<Shared<T>> {
        None
    }

    fn class(&self) -> Class<'_> {
        Class::Other
    }
}

impl<T: Scalar> dyn Function<T> {
    /// The prox of the conjugate, by Moreau's identity: `prox_{σf*}(u) = u − σ·prox_{f/σ}(u/σ)`.
    pub fn prox_conjugate(&self, u: &mut [T], step: f64, work: &mut [T]) {
        vector::combine(1.0 / step, u, 0.0, u, work);
        self.prox(work, 1.0 / step);
        vector::add_scaled(-step, work, u);
    }
}

/// The functions for which some method is specially made.
#[derive(Clone, Copy)]
pub enum Class<'a> {
    Squared,
    /// The squared error, times this weight.
    Quadratic(f64),
    Ball(Ball),
    Bounds,
    L1Ball(L1Ball),
    Simplex(Simplex),
    Sparsity(&'a Sparsity),
    Conic(&'a Conic),
    Other,
}

pub trait Smooth<T>: Send + Sync {
    fn gradient(&self, x: &[T], out: &mut [T]);

    /// The Lipschitz constant of the gradient.
    fn lipschitz(&self) -> f64;
}

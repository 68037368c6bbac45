//! A function of a matrix's singular values.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Function, Shared};
use crate::control::Details;
use crate::function::{Class, Set, Structure};
use crate::linalg::partial_svd::{Thresholder, only_first, singular_values, stored};
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, spectral_norm};
use crate::stop::interruptible;

/// `inner(σ(X))` for a matrix stored by columns, where `inner` is a multiple of the ℓ1 norm, or its ball: the nuclear
/// norm, or the nuclear ball. Its prox, conjugate and polar are those of `inner` (Lewis, 1995).
pub struct Spectral<T> {
    rows: usize,
    inner: Shared<f64>,
    /// How closely the spectral norm is bounded.
    accuracy: f64,
    /// The latest prox, from whose right vectors the next starts.
    warm: Mutex<(Thresholder<T>, Svd<T>)>,
}

impl<T: Scalar> Spectral<T> {
    pub fn new((rows, columns): (usize, usize), inner: Shared<f64>, tolerance: f64) -> Self {
        let warm = Mutex::new((Thresholder::new(columns, true), Svd::zero(rows, columns)));
        Self { rows, inner, accuracy: 0.1 * tolerance, warm }
    }

    fn warm(&self) -> MutexGuard<'_, (Thresholder<T>, Svd<T>)> {
        self.warm.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The point that the latest prox gave.
    pub fn latest(&self) -> Svd<T> {
        self.warm().1.clone()
    }

    fn singular_values(&self, x: &[T]) -> Vec<f64> {
        let rank = self.warm().1.s.len();
        if x.iter().all(|&x| x == T::ZERO) { Vec::new() } else { singular_values(x, self.rows, rank) }
    }

    fn spectral_norm(&self, v: &[T]) -> [f64; 1] {
        let (v, top) = (stored(v, self.rows), &self.warm().1.v);
        [interruptible(|stop| spectral_norm::upper_bound(&v, top.as_ref(), self.accuracy, 300, stop))]
    }

    fn threshold(&self, x: &[T], rule: impl Fn(&mut [f64]) + Sync) -> Svd<T> {
        let (thresholder, latest) = &mut *self.warm();
        let svd = interruptible(|stop| thresholder.apply(&stored(x, self.rows), latest.v.as_ref(), &rule, stop));
        latest.clone_from(&svd);
        svd
    }
}

impl<T: Scalar> Function<T> for Spectral<T> {
    fn value(&self, x: &[T]) -> f64 {
        if self.inner.is_indicator() { 0.0 } else { self.inner.value(&self.singular_values(x)) }
    }

    fn violation(&self, x: &[T]) -> f64 {
        if self.inner.is_indicator() { self.inner.violation(&self.singular_values(x)) } else { 0.0 }
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        match self.inner.class() {
            Class::L1Ball(ball) => {
                Some(Structure::Indicator(Set::NuclearBall { rows: self.rows, radius: ball.radius }))
            }
            Class::Sparsity(norm) => {
                Some(Structure::Support(Set::SpectralBall { rows: self.rows, radius: norm.lambda }))
            }
            _ => None,
        }
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let svd = self.threshold(x, |s| _ = self.inner.prox(s, step));
        svd.expand(x);
        self.inner.value(&svd.s)
    }

    fn polar(&self, v: &[T]) -> f64 {
        if self.inner.is_indicator() { 0.0 } else { self.inner.polar(&self.spectral_norm(v)) }
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        if self.inner.is_indicator() { self.inner.conjugate(&self.spectral_norm(v), scale) } else { 0.0 }
    }

    fn is_indicator(&self) -> bool {
        self.inner.is_indicator()
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        let mut vertex = [0.0];
        self.inner.linear_oracle(&[1.0], &mut vertex);
        self.threshold(v, only_first(vertex[0])).expand(out);
    }

    fn describe(&self, _: &[T]) -> Details {
        vec![("rank", self.warm().1.s.len() as f64)]
    }
}

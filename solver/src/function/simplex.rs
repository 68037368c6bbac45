//! The indicator of a simplex, for real data.

use super::Function;
use super::l1_ball::water_level;
use crate::function::{Class, Set, Structure};
use crate::linalg::{Scalar, vector};

/// `x ≥ 0` with `Σx = total`.
#[derive(Debug, Clone, Copy)]
pub struct Simplex {
    pub total: f64,
}

fn largest<T: Scalar>(v: &[T]) -> f64 {
    v.iter().map(|v| v.re()).fold(f64::NEG_INFINITY, f64::max)
}

impl<T: Scalar> Function<T> for Simplex {
    fn class(&self) -> Class<'_> {
        Class::Simplex(*self)
    }

    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        let (sum, negative) = x.iter().fold((0.0, 0.0), |sums, x| (sums.0 + x.re(), sums.1 - x.re().min(0.0)));
        (sum - self.total).abs().max(negative) / self.total
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Indicator(Set::Simplex(self.total)))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        // Measured from the top, so that no digit of a small total is lost beside large entries.
        let top = largest(x);
        let level =
            water_level(x.iter().map(|x| x.re() - top).filter(|&below| below >= -self.total).collect(), self.total);
        x.iter_mut().for_each(|x| *x = T::from((x.re() - top - level).max(0.0)));
        vector::scale(self.total / vector::norm_l1(x), x);
        0.0
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.total * scale * largest(v)
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        let top = largest(v);
        out.fill(T::ZERO);
        out[v.iter().position(|v| v.re() == top).unwrap_or(0)] = T::from(self.total);
    }
}

//! A sum of two functions of separate variables.

use super::{Function, Shared};
use crate::solver::driver::Details;
use crate::solver::linalg::Scalar;

/// `f(first half of x) + g(second half)`.
pub struct Pair<T>(pub Shared<T>, pub Shared<T>);

impl<T: Scalar> Pair<T> {
    fn each<R>(&self, x: &[T], read: impl Fn(&dyn Function<T>, &[T]) -> R) -> (R, R) {
        let (first, second) = x.split_at(x.len() / 2);
        (read(&*self.0, first), read(&*self.1, second))
    }
}

impl<T: Scalar> Function<T> for Pair<T> {
    fn value(&self, x: &[T]) -> f64 {
        let (f, g) = self.each(x, |f, x| f.value(x));
        f + g
    }

    fn violation(&self, x: &[T]) -> f64 {
        let (f, g) = self.each(x, |f, x| f.violation(x));
        f.max(g)
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let (first, second) = x.split_at_mut(x.len() / 2);
        self.0.prox(first, step) + self.1.prox(second, step)
    }

    fn polar(&self, v: &[T]) -> f64 {
        let (f, g) = self.each(v, |f, v| f.polar(v));
        f.max(g)
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        let (f, g) = self.each(v, |f, v| f.conjugate(v, scale));
        f + g
    }

    fn describe(&self, x: &[T]) -> Details {
        let (f, g) = self.each(x, |f, x| f.describe(x));
        [f, g].concat()
    }
}

//! A sum of two functions of separate variables.

use super::{Function, Shared};
use crate::control::Details;
use crate::function::Structure;
use crate::linalg::Scalar;

/// `first` of the first `length` entries, plus `second` of the rest.
pub struct SeparableSum<T> {
    pub first: Shared<T>,
    pub length: usize,
    pub second: Shared<T>,
}

impl<T: Scalar> SeparableSum<T> {
    fn each<R>(&self, x: &[T], read: impl Fn(&dyn Function<T>, &[T]) -> R) -> (R, R) {
        let (first, second) = x.split_at(self.length);
        (read(&*self.first, first), read(&*self.second, second))
    }
}

impl<T: Scalar> Function<T> for SeparableSum<T> {
    fn value(&self, x: &[T]) -> f64 {
        let (f, g) = self.each(x, |f, x| f.value(x));
        f + g
    }

    fn violation(&self, x: &[T]) -> f64 {
        let (f, g) = self.each(x, |f, x| f.violation(x));
        f.max(g)
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        let rest = length - self.length;
        Some(Structure::Sum(vec![
            (self.length, self.first.structure(self.length)?),
            (rest, self.second.structure(rest)?),
        ]))
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let (first, second) = x.split_at_mut(self.length);
        self.first.prox(first, step) + self.second.prox(second, step)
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

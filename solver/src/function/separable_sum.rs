//! A sum of functions of separate variables.

use std::ops::Range;

use super::{Function, Shared};
use crate::control::Details;
use crate::function::Structure;
use crate::linalg::Scalar;

pub struct SeparableSum<T>(Vec<(Range<usize>, Shared<T>)>);

impl<T: Scalar> SeparableSum<T> {
    /// Each function takes the next so many entries.
    pub fn new(parts: impl IntoIterator<Item = (usize, Shared<T>)>) -> Self {
        let run = |next: &mut usize, (length, f)| Some((std::mem::replace(next, *next + length)..*next, f));
        Self(parts.into_iter().scan(0, run).collect())
    }

    fn each<'a, R>(
        &'a self,
        x: &'a [T],
        read: impl Fn(&dyn Function<T>, &[T]) -> R + 'a,
    ) -> impl Iterator<Item = R> + 'a {
        self.0.iter().map(move |(run, f)| read(&**f, &x[run.clone()]))
    }
}

impl<T: Scalar> Function<T> for SeparableSum<T> {
    fn value(&self, x: &[T]) -> f64 {
        self.each(x, |f, x| f.value(x)).sum()
    }

    fn violation(&self, x: &[T]) -> f64 {
        self.each(x, |f, x| f.violation(x)).fold(0.0, f64::max)
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        let parts: Option<_> = self.0.iter().map(|(run, f)| Some((run.len(), f.structure(run.len())?))).collect();
        parts.map(Structure::Sum)
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        self.0.iter().map(|(run, f)| f.prox(&mut x[run.clone()], step)).sum()
    }

    fn polar(&self, v: &[T]) -> f64 {
        self.each(v, |f, v| f.polar(v)).fold(0.0, f64::max)
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.each(v, move |f, v| f.conjugate(v, scale)).sum()
    }

    fn confine(&self, v: &mut [T]) {
        self.0.iter().for_each(|(run, f)| f.confine(&mut v[run.clone()]));
    }

    fn free_coordinates(&self, x: Option<&[T]>, v: &[T], free: &mut Vec<usize>) {
        for (run, f) in &self.0 {
            let before = free.len();
            f.free_coordinates(x.map(|x| &x[run.clone()]), &v[run.clone()], free);
            free[before..].iter_mut().for_each(|j| *j += run.start);
        }
    }

    fn is_indicator(&self) -> bool {
        self.0.iter().all(|(_, f)| f.is_indicator())
    }

    fn is_bounded(&self) -> bool {
        self.0.iter().all(|(_, f)| f.is_bounded())
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        self.0.iter().for_each(|(run, f)| f.linear_oracle(&v[run.clone()], &mut out[run.clone()]));
    }

    /// Each figure is that of all the parts that have it.
    fn describe(&self, x: &[T]) -> Details {
        let mut all = Details::new();
        for (name, value) in self.each(x, |f, x| f.describe(x)).flatten() {
            match all.iter_mut().find(|(known, _)| *known == name) {
                Some((_, total)) => *total += value,
                None => all.push((name, value)),
            }
        }
        all
    }
}

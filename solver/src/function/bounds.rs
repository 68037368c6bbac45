//! The indicator of a box, for real data.

use std::sync::Arc;

use super::{Function, Shared};
use crate::function::{Class, Set, Structure};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};

/// `lower ≤ x ≤ upper`, where a bound may be infinite.
pub struct Bounds {
    /// `[lower, upper]` for each entry.
    pub sides: Vec<[f64; 2]>,
    /// The least size that a violation is measured against.
    pub reference: f64,
}

impl Bounds {
    fn nearest<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = f64> {
        x.iter().zip(&self.sides).map(|(x, [lower, upper])| x.re().clamp(*lower, *upper))
    }

    /// The side that `v` points to.
    fn side<T: Scalar>(&self, j: usize, v: T) -> f64 {
        self.sides[j][usize::from(v.re() > 0.0)]
    }
}

impl<T: Scalar> Function<T> for Bounds {
    fn class(&self) -> Class<'_> {
        Class::Bounds
    }

    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        let (outside, size) =
            self.nearest(x).zip(x).fold((0.0, 0.0), |sums, (z, x)| (sums.0 + (z - x.re()).powi(2), sums.1 + z * z));
        ratio(outside.sqrt(), size.sqrt().max(self.reference))
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Indicator(Set::Box(self.sides.clone())))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        x.iter_mut().zip(&self.sides).for_each(|(x, [lower, upper])| *x = T::from(x.re().clamp(*lower, *upper)));
        0.0
    }

    fn rescaled(&self, factors: &[f64]) -> Option<Shared<T>> {
        let sides = self.sides.iter().zip(factors).map(|(sides, factor)| sides.map(|side| side / factor)).collect();
        Some(Arc::new(Self { sides, ..*self }))
    }

    /// Infinite where `v` points to an open side by more than the rounding that a projection leaves.
    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        let rounding = 1e-11 * vector::norm_max(v);
        let term = |(j, &v): (usize, &T)| match self.side(j, v) {
            side if side.is_finite() => side * v.re(),
            _ => {
                if v.modulus() <= rounding {
                    0.0
                } else {
                    f64::INFINITY
                }
            }
        };
        scale * v.iter().enumerate().map(term).sum::<f64>()
    }

    fn free_coordinates(&self, x: Option<&[T]>, v: &[T], free: &mut Vec<usize>) {
        let is_loose = |j: usize| {
            self.sides[j].iter().any(|side| side.is_infinite())
                && x.is_some_and(|x| !self.sides[j].contains(&x[j].re()))
        };
        free.extend((0..v.len()).filter(|&j| is_loose(j) || (v[j] != T::ZERO && self.side(j, v[j]).is_infinite())));
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn gauge(&self, x: &[T]) -> f64 {
        x.iter().enumerate().map(|(j, &x)| (x.re() / self.side(j, x)).abs()).fold(0.0, f64::max)
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(j, out)| *out = T::from(self.side(j, v[j])));
    }

    fn is_bounded(&self) -> bool {
        self.sides.iter().flatten().all(|side| side.is_finite())
    }
}

//! The indicator of a bound at every point: the ℓ∞ ball, and its like for fields of several components.

use super::Function;
use crate::function::{Set, Structure};
use crate::linalg::simd::{larger, vectorised};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};

/// `x` is `fields` fields end to end, each of `parts` components end to end. At every point of every field, the
/// components' length is at most `radius`.
#[derive(Debug, Clone, Copy)]
pub struct PointwiseBall {
    pub radius: f64,
    pub parts: usize,
    pub fields: usize,
}

impl PointwiseBall {
    /// `|xₖ| ≤ radius` for every `k`.
    pub fn entrywise(radius: f64) -> Self {
        Self { radius, parts: 1, fields: 1 }
    }

    /// The points of each field, given the entries of all.
    fn points(&self, length: usize) -> usize {
        (length / (self.parts * self.fields)).max(1)
    }

    fn lengths<T: Scalar>(&self, x: &[T]) -> Vec<f64> {
        let (points, mut lengths) = (self.points(x.len()), vec![0.0; x.len() / self.parts]);
        for (field, squares) in x.chunks_exact(self.parts * points).zip(lengths.chunks_exact_mut(points)) {
            for part in field.chunks_exact(points) {
                vectorised!(|_| squares.iter_mut().zip(part).for_each(|(sum, x)| *sum += x.square()));
            }
        }
        vectorised!(|_| match self.parts {
            1 => lengths.iter_mut().zip(x).for_each(|(length, x)| *length = x.modulus()),
            _ => lengths.iter_mut().for_each(|length| *length = length.sqrt()),
        });
        lengths
    }

    /// Multiplies each point's components by `factor` of their length.
    #[inline(always)]
    fn rescale<T: Scalar>(&self, x: &mut [T], factor: impl Fn(f64) -> f64) {
        let (points, mut factors) = (self.points(x.len()), self.lengths(x));
        vectorised!(|_| factors.iter_mut().for_each(|length| *length = factor(*length)));
        for (field, factors) in x.chunks_exact_mut(self.parts * points).zip(factors.chunks_exact(points)) {
            field.chunks_exact_mut(points).for_each(|part| vector::scale_each(factors, part));
        }
    }
}

impl<T: Scalar> Function<T> for PointwiseBall {
    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        ratio((vector::norm_max(&self.lengths(x)) - self.radius).max(0.0), self.radius)
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        let points = self.points(length);
        let members =
            |k: usize| (0..self.parts).map(|part| (k / points * self.parts + part) * points + k % points).collect();
        Some(Structure::Indicator(match self.parts > 1 || T::COMPLEX {
            true => Set::Balls {
                groups: (0..length / self.parts).map(|k| (members(k), self.radius)).collect(),
                positive_part: false,
            },
            false => Set::Box(vec![[-self.radius, self.radius]; length]),
        }))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        let (radius, floor) = (self.radius, self.radius.max(f64::MIN_POSITIVE));
        if [self.parts, self.fields] == [2, 1] {
            // A grey image's gradient, in one pass.
            let (first, second) = x.split_at_mut(x.len() / 2);
            vectorised!(|_| for (a, b) in first.iter_mut().zip(second) {
                let factor = radius / larger((a.square() + b.square()).sqrt(), floor);
                (*a, *b) = (a.times(factor), b.times(factor));
            });
        } else {
            self.rescale(x, |length| radius / larger(length, floor));
        }
        0.0
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        if [self.parts, self.fields] == [2, 1] && !T::COMPLEX {
            let (a, b) = vector::reals(v).split_at(v.len() / 2);
            return self.radius
                * scale
                * vector::sum_terms([a, b, b], &mut [], |a, b, _| [(a * a + b * b).sqrt(), 0.0]);
        }
        self.radius * scale * vector::norm_l1(&self.lengths(v))
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn gauge(&self, x: &[T]) -> f64 {
        ratio(vector::norm_max(&self.lengths(x)), self.radius)
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        out.copy_from_slice(v);
        self.rescale(out, |length| if length > 0.0 { self.radius / length } else { 0.0 });
    }
}

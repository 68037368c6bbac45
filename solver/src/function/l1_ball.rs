//! The indicator of an ℓ1 ball.

use super::Function;
use crate::function::{Class, Set, Structure};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};

/// `‖x‖₁ ≤ radius`.
#[derive(Debug, Clone, Copy)]
pub struct L1Ball {
    pub radius: f64,
}

/// The `θ` with `Σ(values − θ)₊ = total`, by Michelot's method: drop what lies below the mean excess, and repeat.
pub fn water_level(mut values: Vec<f64>, total: f64) -> f64 {
    let mut level = f64::NEG_INFINITY;
    loop {
        let count = values.len();
        level = level.max((values.iter().sum::<f64>() - total) / count as f64);
        values.retain(|&value| value > level);
        if values.len() == count || values.is_empty() {
            return level;
        }
    }
}

impl<T: Scalar> Function<T> for L1Ball {
    fn class(&self) -> Class<'_> {
        Class::L1Ball(*self)
    }

    fn value(&self, _: &[T]) -> f64 {
        0.0
    }

    fn violation(&self, x: &[T]) -> f64 {
        ratio((vector::norm_l1(x) - self.radius).max(0.0), self.radius)
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Indicator(Set::L1Ball(self.radius)))
    }

    fn prox(&self, x: &mut [T], _: f64) -> f64 {
        if vector::norm_l1(x) > self.radius {
            let level = water_level(x.iter().map(|x| x.modulus()).collect(), self.radius);
            x.iter_mut().for_each(|x| *x = x.shrink(level));
            // The subtraction loses digits where the radius is tiny beside the entries.
            vector::scale(ratio(self.radius, vector::norm_l1(x)).min(1.0), x);
        }
        0.0
    }

    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        self.radius * scale * vector::norm_max(v)
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn gauge(&self, x: &[T]) -> f64 {
        ratio(vector::norm_l1(x), self.radius)
    }

    fn linear_oracle(&self, v: &[T], out: &mut [T]) {
        let peak = vector::norm_max(v);
        out.fill(T::ZERO);
        v.iter().position(|v| v.modulus() == peak).inspect(|&j| out[j] = v[j].phase().times(self.radius));
    }
}

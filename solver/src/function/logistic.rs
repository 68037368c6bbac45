//! The logistic loss, for real data.

use std::sync::Arc;

use super::{Curvature, Function, SecondOrder, Smooth};
use crate::function::Structure;
use crate::linalg::Scalar;

/// `weight·Σ log(1 + exp(−sᵢxᵢ))` for signs `sᵢ = ±1`.
pub struct Logistic {
    pub weight: f64,
    pub signs: Arc<[f64]>,
}

/// `1/(1 + exp(t))`.
fn falling(t: f64) -> f64 {
    1.0 / (1.0 + t.exp())
}

impl Logistic {
    /// `−sᵢvᵢ/weight`, which the conjugate's domain holds within [0, 1].
    fn shares<T: Scalar>(&self, v: &[T]) -> impl Iterator<Item = f64> {
        v.iter().zip(self.signs.iter()).map(|(v, sign)| -sign * v.re() / self.weight)
    }
}

impl<T: Scalar> Function<T> for Logistic {
    fn value(&self, x: &[T]) -> f64 {
        let term = |margin: f64| (-margin).max(0.0) + (-margin.abs()).exp().ln_1p();
        self.weight * x.iter().zip(self.signs.iter()).map(|(x, sign)| term(sign * x.re())).sum::<f64>()
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Curved)
    }

    /// Solves `t − t₀ = c/(1 + exp(t))` for each margin `t`. The difference of the two sides is convex left of 0 and
    /// concave right of it, so Newton's method is monotone from the point of `[t₀, t₀ + c]` nearest 0.
    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        let c = step * self.weight;
        for (x, sign) in x.iter_mut().zip(self.signs.iter()) {
            let first = sign * x.re();
            let mut margin = 0.0f64.max(first).min(first + c);
            for _ in 0..100 {
                let share = falling(margin);
                let change = (margin - first - c * share) / (1.0 + c * share * (1.0 - share));
                margin -= change;
                if change.abs() <= 1e-15 * (1.0 + margin.abs()) {
                    break;
                }
            }
            *x = T::from(sign * margin);
        }
        self.value(x)
    }

    fn polar(&self, v: &[T]) -> f64 {
        self.shares(v).fold(0.0, f64::max)
    }

    /// The negative entropy of the shares.
    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        let rounding = 1e-15 * scale * self.polar(v);
        let entropy = |p: f64, rounding: f64| {
            if p > 0.0 {
                p * p.ln()
            } else if p >= -rounding {
                0.0
            } else {
                f64::INFINITY
            }
        };
        self.weight
            * self.shares(v).map(|p| entropy(scale * p, rounding) + entropy(1.0 - scale * p, 1e-15)).sum::<f64>()
    }

    /// A share that has the wrong sign can only be set to 0.
    fn free_coordinates(&self, _: Option<&[T]>, v: &[T], free: &mut Vec<usize>) {
        free.extend(self.shares(v).enumerate().filter(|&(_, share)| share < 0.0).map(|(j, _)| j));
    }

    fn smooth(self: Arc<Self>) -> Option<Arc<dyn Smooth<T>>> {
        Some(self)
    }

    fn second_order(self: Arc<Self>) -> Option<Arc<dyn SecondOrder<T>>> {
        Some(self)
    }
}

impl<T: Scalar> Smooth<T> for Logistic {
    fn gradient(&self, x: &[T], out: &mut [T]) {
        for ((out, x), sign) in out.iter_mut().zip(x).zip(self.signs.iter()) {
            *out = T::from(-self.weight * sign * falling(sign * x.re()));
        }
    }

    fn lipschitz(&self) -> f64 {
        0.25 * self.weight
    }
}

impl<T: Scalar> SecondOrder<T> for Logistic {
    fn evaluate(&self, x: &[T], gradient: &mut [T]) -> f64 {
        self.gradient(x, gradient);
        self.value(x)
    }

    fn curvature(&self, x: &[T], _: Option<&[T]>, damping: f64) -> Curvature {
        let margins = x.iter().zip(self.signs.iter()).map(|(x, sign)| sign * x.re());
        Curvature::diagonal(margins.map(|margin| self.weight * falling(margin) * falling(-margin).max(damping)))
    }
}

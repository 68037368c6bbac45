//! The logistic loss, for real data.

use std::sync::Arc;

use super::{Curvature, Function, SecondOrder, Smooth};
use crate::function::Structure;
use crate::function::family::{Binomial, Pointwise, entropy};
use crate::linalg::{Scalar, vector};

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
    /// The value. `out` takes what `pick` makes of each sign and of the binomial loss's terms at its margin.
    #[inline(always)]
    fn terms<T: Scalar>(&self, x: &[T], out: &mut [f64], pick: impl Fn(f64, [f64; 3]) -> f64) -> f64 {
        vector::sum_terms(
            [&self.signs, vector::reals(x), &self.signs],
            out,
            #[inline(always)]
            |sign, x, _| {
                let terms = Binomial.at(1.0, sign * x);
                [self.weight * terms[0], self.weight * pick(sign, terms)]
            },
        )
    }

    /// `−sᵢvᵢ/weight`, which the conjugate's domain holds within [0, 1].
    fn shares<T: Scalar>(&self, v: &[T]) -> impl Iterator<Item = f64> {
        v.iter().zip(self.signs.iter()).map(|(v, sign)| -sign * v.re() / self.weight)
    }
}

impl<T: Scalar> Function<T> for Logistic {
    fn value(&self, x: &[T]) -> f64 {
        self.terms(x, &mut [], |_, _| 0.0)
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
        let (v, factor) = (vector::reals(v), -scale / self.weight);
        vector::sum_terms(
            [&self.signs, v, v],
            &mut [],
            #[inline(always)]
            |sign, v, _| {
                let share = factor * sign * v;
                [self.weight * (entropy(share, rounding) + entropy(1.0 - share, 1e-15)), 0.0]
            },
        )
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
        self.evaluate(x, out);
    }

    fn lipschitz(&self) -> f64 {
        0.25 * self.weight
    }
}

impl<T: Scalar> SecondOrder<T> for Logistic {
    fn evaluate(&self, x: &[T], gradient: &mut [T]) -> f64 {
        self.terms(x, vector::reals_mut(gradient), |sign, [_, slope, _]| sign * slope)
    }

    fn curvature(&self, x: &[T], _: Option<&[T]>, damping: f64) -> Curvature {
        let mut curvatures = vec![0.0; x.len()];
        self.terms(x, &mut curvatures, |_, [_, slope, curvature]| curvature.max(damping * slope.abs()));
        Curvature::diagonal(curvatures.into_iter())
    }
}

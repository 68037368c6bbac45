//! The penalty at each `λ` of a path.

use std::sync::Arc;

use super::Sparsity;
use crate::linalg::Scalar;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Mcp,
    Scad,
}

/// A penalty whose slope falls from the lasso's to 0 as a coefficient grows.
#[derive(Clone)]
pub struct Concave {
    pub shape: Shape,
    pub concavity: f64,
    /// The sum of squares of each column, which frees the concavity of units.
    pub squares: Arc<[f64]>,
}

impl Concave {
    /// The value and the slope at `size`, under the threshold `t`, for a column whose sum of squares is `c`.
    fn at(&self, t: f64, c: f64, size: f64) -> (f64, f64) {
        // The slope is t up to `bend`, and falls in a straight line to 0 at γt/c.
        let (bend, end) = (if self.shape == Shape::Scad { t / c } else { 0.0 }, self.concavity * t / c);
        if size <= bend || !end.is_finite() {
            return (t * size, t);
        }
        let beyond = size.min(end) - bend;
        let fallen = if size < end { beyond / (end - bend) } else { 1.0 };
        (t * (bend + beyond * (1.0 - 0.5 * fallen)), t * (1.0 - fallen))
    }
}

#[derive(Clone)]
pub struct Penalties {
    /// At `λ = 1`, less the ridge that grows with `λ`.
    pub unit: Sparsity,
    pub ridge_per_lambda: f64,
    pub concave: Option<Concave>,
}

/// The weighted lasso that touches a concave penalty from above at some point.
pub struct Tangent {
    pub penalty: Sparsity,
    /// The concave penalty at the point, less this one.
    pub excess: f64,
}

impl From<Sparsity> for Penalties {
    fn from(norm: Sparsity) -> Self {
        Self { unit: norm.with_lambda(1.0), ridge_per_lambda: 0.0, concave: None }
    }
}

impl Penalties {
    /// The convex penalty at `lambda`.
    pub fn at(&self, lambda: f64) -> Sparsity {
        Sparsity {
            l2: self.unit.l2 + lambda * self.ridge_per_lambda,
            ..self.unit.with_lambda(lambda * self.unit.lambda)
        }
    }

    /// `None` if the penalty is convex.
    pub fn tangent<T: Scalar>(&self, lambda: f64, x: &[T]) -> Option<Tangent> {
        let (concave, convex) = (self.concave.as_ref()?, self.at(lambda));
        let (mut weights, mut excess) = (Vec::from_iter((0..x.len()).map(|j| convex.weight(j))), 0.0);
        convex.for_each_group(x.len(), |members| {
            let (t, size) = (convex.threshold(members[0]), members.iter().map(|&j| x[j].square()).sum::<f64>().sqrt());
            if t > 0.0 && size > 0.0 {
                let squares = members.iter().map(|&j| concave.squares[j]).sum::<f64>() / members.len() as f64;
                let (value, slope) = concave.at(t, squares, size);
                excess += value - slope * size;
                members.iter().for_each(|&j| weights[j] *= slope / t);
            }
        });
        Some(Tangent { penalty: Sparsity { weights: Some(weights.into()), ..convex }, excess })
    }

    /// The largest difference between two tangents' thresholds, as a share of the lasso's.
    pub fn distance(&self, one: &Sparsity, other: &Sparsity, n: usize) -> f64 {
        (0..n).map(|j| (one.weight(j) - other.weight(j)).abs() / self.unit.weight(j)).fold(0.0, f64::max)
    }
}

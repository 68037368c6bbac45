//! `½‖y − A(X)‖²` with a penalty on the singular values, for an `X` that is only ever held as factors.

use std::sync::Arc;

use crate::control::Details;
use crate::function::Shared;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, spectral_norm, vector};
use crate::operator::Measure;
use crate::stop::{Halt, Stop};

/// Steps of the power method for `‖G‖₂` in the stopping test, which compares two such estimates.
const NORM_STEPS: usize = 3;

#[derive(Clone)]
pub struct LowRankModel<T> {
    pub measure: Arc<dyn Measure<T>>,
    pub y: Arc<[T]>,
    /// A norm or a ball, on the singular values. With none, `rank` is the constraint.
    pub penalty: Option<Shared<f64>>,
    pub rank: usize,
}

/// A matrix with its residual `y − A(X)`.
#[derive(Clone)]
pub struct Point<T> {
    pub svd: Svd<T>,
    pub residual: Vec<T>,
}

impl<T: Scalar> LowRankModel<T> {
    /// The prox on falling singular values.
    pub fn shrink(&self, s: &mut [f64], step: f64) {
        self.penalty.as_ref().inspect(|penalty| _ = penalty.prox(s, step));
        s.iter_mut().skip(self.rank).for_each(|s| *s = 0.0);
    }

    /// Moves `point` to `svd`.
    pub fn place(&self, svd: Svd<T>, point: &mut Point<T>) {
        self.measure.sample(svd.left(-1.0).as_ref(), svd.v.as_ref(), Some(&self.y), &mut point.residual);
        point.svd = svd;
    }

    pub fn point(&self, svd: Svd<T>) -> Point<T> {
        let mut point = Point { svd: Svd::zero(0, 0), residual: vector::zeros(self.y.len()) };
        self.place(svd, &mut point);
        point
    }

    pub fn objective(&self, point: &Point<T>) -> f64 {
        0.5 * vector::norm_squared(&point.residual)
            + self.penalty.as_ref().map_or(0.0, |penalty| penalty.value(&point.svd.s))
    }

    /// `√(‖GV‖² + ‖GᴴU‖²)` for the gradient `G`: about its part along the matrices of this rank. Below the bound on the
    /// rank a new direction is open too, so it is at least `‖G‖₂`. `norm` keeps that between calls on one `values`.
    pub fn tangent_gradient(&self, svd: &Svd<T>, values: &[T], norm: &mut Option<f64>) -> f64 {
        let gradient = self.measure.back(values);
        let sides = [gradient.times(svd.v.as_ref()), gradient.adjoint_times(svd.u.as_ref())];
        let along = sides.iter().map(|side| matrix::inner(side, side)).sum::<f64>().sqrt();
        let estimate = || spectral_norm::estimate(&*gradient, NORM_STEPS);
        if svd.s.len() < self.rank { along.max(*norm.get_or_insert_with(estimate)) } else { along }
    }
}

/// An algorithm for a [`LowRankModel`].
pub trait FactoredMethod<T>: Send {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt>;

    fn point(&self) -> &Point<T>;

    fn details(&self) -> Details;
}

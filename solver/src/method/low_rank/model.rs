//! `½‖y − A(X)‖²` with a penalty on the singular values, for an `X` that is only ever held as factors.

use std::sync::Arc;

use faer::Mat;

use crate::control::Details;
use crate::function::Shared;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, vector};
use crate::operator::Measure;
use crate::stop::{Halt, Stop};

/// Random vectors that stand for the directions which a matrix below its bound on the rank may still take.
const OPEN_DIRECTIONS: usize = 4;
/// The error of the factors, as a share of the whole matrix: no row or column is resolved beyond it.
const ROUNDING: f64 = 1e-14;

#[derive(Clone)]
pub struct LowRankModel<T> {
    pub measure: Arc<dyn Measure<T>>,
    pub y: Arc<[T]>,
    /// A norm or a ball, on the singular values.
    pub penalty: Option<Shared<f64>>,
    /// The most singular values.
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

    /// Whether the bound on the rank may be what holds `svd`, so that no dual point need certify it.
    pub fn is_held(&self, svd: &Svd<T>) -> bool {
        let (m, n) = self.measure.size();
        self.penalty.is_none() || (self.rank < m.min(n) && svd.s.len() == self.rank)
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

    /// The gradient `G` along the matrices of this rank, against the data `Aᴴy`: the largest ratio of a row or column of
    /// `GV` or `GᴴU` to the same for the data. So each row, column and component is held to its own size.
    /// Under a weight `λ` on the nuclear norm, `G` includes `λUVᴴ`.
    pub fn relative_gradient(&self, Point { svd, residual }: &Point<T>) -> f64 {
        let (gradient, data) = (self.measure.back(residual), self.measure.back(&self.y));
        let open = if svd.s.len() < self.rank { OPEN_DIRECTIONS } else { 0 };
        let [v, u] = [&svd.v, &svd.u].map(|side| {
            let length = side.nrows();
            let probes = vector::scaled(1.0 / (length as f64).sqrt(), &vector::random::<T>(length * open, 1));
            matrix::beside(side.as_ref(), matrix::view(&probes, length))
        });
        let (mut left, mut right) = (gradient.times(v.as_ref()), gradient.adjoint_times(u.as_ref()));
        if let Some(lambda) = self.penalty.as_ref().map(|norm| norm.value(&[1.0])) {
            matrix::blend(-lambda, &u, 1.0, &mut left);
            matrix::blend(-lambda, &v, 1.0, &mut right);
        }
        worst_ratio(&left, &data.times(v.as_ref())).max(worst_ratio(&right, &data.adjoint_times(u.as_ref())))
    }
}

/// The largest ratio of a row or column of `part`, less rounding, to that of `whole`. One that is 0 in `whole` has no
/// size of its own, and is held to that of all.
fn worst_ratio<T: Scalar>(part: &Mat<T>, whole: &Mat<T>) -> f64 {
    let squares = |a: &Mat<T>| {
        let mut squares = vec![0.0; a.nrows()];
        for k in 0..a.ncols() {
            squares.iter_mut().zip(a.col_as_slice(k)).for_each(|(sum, entry)| *sum += entry.square());
            squares.push(vector::norm_squared(a.col_as_slice(k)));
        }
        squares
    };
    let size = matrix::inner(whole, whole).sqrt();
    let ratio = |(top, bottom): (f64, f64)| {
        vector::ratio((top.sqrt() - ROUNDING * size).max(0.0), if bottom > 0.0 { bottom.sqrt() } else { size })
    };
    squares(part).into_iter().zip(squares(whole)).map(ratio).fold(0.0, f64::max)
}

/// An algorithm for a [`LowRankModel`].
pub trait FactoredMethod<T>: Send {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt>;

    fn point(&self) -> &Point<T>;

    fn details(&self) -> Details;
}

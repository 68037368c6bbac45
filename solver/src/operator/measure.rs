//! Linear measurements of a matrix that is held as two factors.

use faer::{Mat, MatRef};

use super::Shared;
use crate::linalg::matrix::{self, Block, Stored, adjoint, plain};
use crate::linalg::{Scalar, Scratch, vector};

/// One factor of `left·rightᴴ`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
}

/// A linear map `A` from matrices to vectors.
pub trait Measure<T>: Send + Sync {
    /// The shape of the matrices.
    fn size(&self) -> (usize, usize);

    /// `out = A(left·rightᴴ)`, plus `base` if there is one.
    fn sample(&self, left: MatRef<T>, right: MatRef<T>, base: Option<&[T]>, out: &mut [T]);

    /// `Aᴴ(values)`.
    fn back<'a>(&'a self, values: &'a [T]) -> Box<dyn Block<T> + 'a>;

    /// `‖A(X)‖²/‖X‖²` for a typical `X`.
    fn gain(&self) -> f64;

    /// About the diagonal of the Hessian of `½‖A(left·rightᴴ)‖²` in one factor, given the other's squared entries.
    fn curvatures(&self, side: Side, squares: &Mat<T>) -> Mat<T>;

    /// If each measurement is one entry: those in order, as runs of rows within a column.
    fn runs(&self) -> Option<Vec<(usize, &[u32])>> {
        None
    }
}

/// An operator on the entries of a matrix, taken by columns.
pub struct Sensing<T> {
    a: Shared<T>,
    rows: usize,
    gain: f64,
    scratch: Scratch<T>,
}

impl<T: Scalar> Sensing<T> {
    pub fn new(a: Shared<T>, rows: usize) -> Self {
        let probe = vector::random(a.shape().1, 1);
        let gain = Some(vector::norm_squared(&a.image_of(&probe)) / vector::norm_squared(&probe))
            .filter(|gain| gain.is_normal());
        Self { a, rows, gain: gain.unwrap_or(1.0), scratch: Scratch::default() }
    }
}

impl<T: Scalar> Measure<T> for Sensing<T> {
    fn size(&self) -> (usize, usize) {
        (self.rows, self.a.shape().1 / self.rows)
    }

    fn sample(&self, left: MatRef<T>, right: MatRef<T>, base: Option<&[T]>, out: &mut [T]) {
        self.scratch.with(self.a.shape().1, |x| {
            matrix::multiply(matrix::view_mut(x, self.rows), faer::Accum::Replace, T::ONE, plain(left), adjoint(right));
            self.a.apply(x, out);
        });
        base.inspect(|base| vector::add_scaled(1.0, base, out));
    }

    fn back<'a>(&'a self, values: &'a [T]) -> Box<dyn Block<T> + 'a> {
        Box::new(Stored(matrix::view(&self.a.adjoint_of(values), self.rows).to_owned()))
    }

    fn gain(&self) -> f64 {
        self.gain
    }

    fn curvatures(&self, side: Side, squares: &Mat<T>) -> Mat<T> {
        let sums: Vec<f64> =
            (0..squares.ncols()).map(|k| self.gain * vector::norm_l1(squares.col_as_slice(k))).collect();
        Mat::from_fn(if side == Side::Left { self.size().0 } else { self.size().1 }, sums.len(), |_, k| {
            T::from(sums[k])
        })
    }
}

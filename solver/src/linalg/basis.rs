//! An orthonormal basis that grows by columns: a QR factorisation that skips dependent ones.

use super::matrix::{self, adjoint, plain, view, view_mut};
use super::{Scalar, vector};

/// A column is taken for dependent when the basis leaves less than this share of its length.
const DEPENDENT: f64 = 1e-11;

/// `A = QR` by block Gram–Schmidt with reorthogonalisation. `R` is a staircase: a dependent column adds no row.
pub struct Basis<T> {
    height: usize,
    dependent: f64,
    q: Vec<T>,
    /// Each column of `A` in the basis as it stood once that column had been added.
    r: Vec<Vec<T>>,
}

impl<T: Scalar> Basis<T> {
    /// The number of columns to give [`Self::extend`] at once.
    pub const BLOCK: usize = 48;

    pub fn new(height: usize) -> Self {
        Self::resolving(height, DEPENDENT)
    }

    /// One that takes a column for dependent only below the share `dependent` of its length.
    pub fn resolving(height: usize, dependent: f64) -> Self {
        Self { height, dependent, q: Vec::new(), r: Vec::new() }
    }

    pub fn rank(&self) -> usize {
        self.q.len() / self.height.max(1)
    }

    /// Adds the columns that `block` holds, and overwrites it.
    pub fn extend(&mut self, block: &mut [T]) {
        let (m, known) = (self.height, self.rank());
        let lengths: Vec<f64> = block.chunks_exact(m).map(vector::norm).collect();
        let mut along = faer::Mat::<T>::zeros(known, lengths.len());
        for _ in 0..if known > 0 { 2 } else { 0 } {
            let part = matrix::product(adjoint(view(&self.q, m)), plain(view(block, m)));
            matrix::subtract_product(view_mut(block, m), plain(view(&self.q, m)), plain(part.as_ref()));
            (0..lengths.len()).for_each(|j| vector::add_scaled(1.0, part.col_as_slice(j), along.col_as_slice_mut(j)));
        }
        for (j, column) in block.chunks_exact_mut(m).enumerate() {
            let mut r = along.col_as_slice(j).to_vec();
            r.resize(self.rank(), T::ZERO);
            let before = vector::norm(column);
            self.sweep(known, column, &mut r);
            let left = vector::norm(column);
            if left < 0.5 * before {
                // Cancellation magnifies what is left of the earlier directions: after much of it, of all of them.
                self.sweep(if left < 0.02 * before { 0 } else { known }, column, &mut r);
            }
            let left = vector::normalise(column);
            if left > self.dependent * lengths[j] && self.rank() < m {
                r.push(T::from(left));
                self.q.extend_from_slice(column);
            }
            self.r.push(r);
        }
    }

    /// Moves the parts of `b` along the basis vectors from `first` on into `coordinates`.
    fn sweep(&self, first: usize, b: &mut [T], coordinates: &mut [T]) {
        for (q, coordinate) in self.q.chunks_exact(self.height).zip(coordinates).skip(first) {
            let along = vector::dot(q, b);
            vector::axpy(-along, q, b);
            *coordinate += along;
        }
    }

    /// Leaves in `b` its part orthogonal to the basis, and returns `Qᴴb`.
    pub fn project_out(&self, b: &mut [T]) -> Vec<T> {
        let mut coordinates = vector::zeros(self.rank());
        self.sweep(0, b, &mut coordinates);
        self.sweep(0, b, &mut coordinates);
        coordinates
    }

    /// An `x` that minimises `‖b − Ax‖`, with zeros at the dependent columns. Leaves the residual in `b`.
    pub fn least_squares(&self, b: &mut [T]) -> Vec<T> {
        let (mut coordinates, mut x) = (self.project_out(b), vector::zeros(self.r.len()));
        for (j, r) in self.r.iter().enumerate().rev() {
            if r.len() > j.checked_sub(1).map_or(0, |before| self.r[before].len()) {
                x[j] = coordinates[r.len() - 1] / r[r.len() - 1];
                vector::axpy(-x[j], r, &mut coordinates);
            }
        }
        x
    }
}

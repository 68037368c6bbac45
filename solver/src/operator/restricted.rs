//! Some of an operator's columns, and least squares on them.

use super::{Layout, Operator, Shared};
use crate::linalg::basis::Basis;
use crate::linalg::{Scalar, Scratch, vector};
use crate::operator::{gather, iterative};
use crate::stop::{Halt, Stop};

/// `A[:, columns]`.
pub struct Restricted<T> {
    inner: Shared<T>,
    columns: Vec<usize>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Restricted<T> {
    pub fn new(inner: &Shared<T>, columns: Vec<usize>) -> Self {
        Self { inner: inner.clone(), columns, scratch: Scratch::default() }
    }

    fn of_inner(&self, columns: &[usize]) -> Vec<usize> {
        columns.iter().map(|&j| self.columns[j]).collect()
    }
}

impl<T: Scalar> Operator<T> for Restricted<T> {
    fn shape(&self) -> (usize, usize) {
        (self.inner.shape().0, self.columns.len())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(self.inner.shape().1, |full| {
            full.fill(T::ZERO);
            self.columns.iter().zip(x).for_each(|(&j, &x)| full[j] = x);
            self.inner.apply(full, out);
        });
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.inner.adjoint_at(u, &self.columns, out);
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        self.inner.adjoint_at(u, &self.of_inner(columns), out);
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        self.inner.cost_at(&self.of_inner(columns))
    }

    fn layout(&self) -> Layout {
        self.inner.layout()
    }

    fn cost(&self) -> usize {
        self.inner.cost_at(&self.columns)
    }

    fn column(&self, j: usize, out: &mut [T]) {
        self.inner.column(self.columns[j], out);
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        self.inner.push_entries(self.columns[j], rows, values);
    }

    fn centre(&self) -> Option<&[f64]> {
        self.inner.centre()
    }
}

/// The basis of the given columns of `a`.
pub fn basis_of<T: Scalar>(a: &dyn Operator<T>, columns: &[usize], stop: &Stop) -> Result<Basis<T>, Halt> {
    let (m, width) = (a.shape().0, Basis::<T>::BLOCK);
    let (mut basis, mut block) = (Basis::new(m), vector::zeros(m * columns.len().min(width)));
    for columns in columns.chunks(width) {
        stop.check()?;
        let block = &mut block[..m * columns.len()];
        gather(a, columns, block);
        basis.extend(block);
    }
    Ok(basis)
}

/// The span of some columns, ready for least squares: by QR where that is affordable, else by conjugate gradients.
pub struct Span<T> {
    columns: Restricted<T>,
    basis: Option<Basis<T>>,
}

impl<T: Scalar> Span<T> {
    pub fn new(a: &Shared<T>, columns: Vec<usize>, stop: &Stop) -> Result<Self, Halt> {
        let (m, count) = (a.shape().0, columns.len());
        let entries = m.saturating_mul(count);
        let affordable = entries <= (1 << 20).max(a.cost()) && entries.saturating_mul(m.min(count)) <= 1 << 33;
        let basis = affordable.then(|| basis_of(&**a, &columns, stop)).transpose()?;
        Ok(Self { columns: Restricted::new(a, columns), basis })
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns.columns
    }

    /// Coefficients that minimise the residual of `b`, and whether they do so to rounding. Leaves the residual in `b`.
    pub fn fit(&self, b: &mut [T], stop: &Stop) -> Result<(Vec<T>, bool), Halt> {
        match &self.basis {
            Some(basis) => Ok((basis.least_squares(b), true)),
            None => iterative::least_squares(&self.columns, b, stop),
        }
    }
}

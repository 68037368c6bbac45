//! The normal equations of an operator, with a shift.

use std::sync::{Arc, Mutex, PoisonError};

use faer::{Accum, Mat};

use super::{Adjoint, Layout, Shared, gather};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::matrix::{self, adjoint, plain, view};
use crate::linalg::{Scalar, krylov, parallel, vector};
use crate::stop::{Halt, Stop};

/// The largest Gram matrix that is formed.
const MOST_ORDER: usize = 3000;

/// Solves `(AAᴴ + σI)w = b`: in closed form for a tight frame, by a Cholesky factor of the smaller Gram matrix where
/// that is affordable, and else by conjugate gradients. With `σ = 0`, `b` must lie in the range of `A`.
pub struct Normal<T> {
    a: Shared<T>,
    /// `AAᴴ`, or `AᴴA` if `A` is tall.
    gram: Option<Mat<T>>,
    /// How far conjugate gradients shrink the error of the first guess.
    reduction: f64,
    /// The latest factors, by shift.
    factors: Mutex<Vec<(f64, Arc<Cholesky<T>>)>>,
}

/// Whether an operator of this shape gets a factor, unless it is a frame.
pub fn is_factorable(m: usize, n: usize) -> bool {
    m.min(n) <= MOST_ORDER
}

impl<T: Scalar> Normal<T> {
    pub fn new(a: Shared<T>, reduction: f64, stop: &Stop) -> Result<Self, Halt> {
        let (m, n) = a.shape();
        let affordable =
            is_factorable(m, n) && (a.layout() == Layout::Dense || m.min(n).saturating_mul(a.cost()) <= 1 << 33);
        let gram = (affordable && a.frame_bound().is_none()).then(|| smaller_gram(&a, stop)).transpose()?;
        Ok(Self { a, gram, reduction, factors: Mutex::default() })
    }

    /// The shift nearest to `shift` that is worth a factorisation of its own.
    pub fn rounded(&self, shift: f64) -> f64 {
        if self.gram.is_some() { (2.0 * (0.5 * shift.log2()).round()).exp2() } else { shift }
    }

    fn factor(&self, gram: &Mat<T>, shift: f64, stop: &Stop) -> Result<Arc<Cholesky<T>>, Halt> {
        let mut factors = self.factors.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, factor)) = factors.iter().find(|(known, _)| *known == shift) {
            return Ok(factor.clone());
        }
        let (mut factor, order) = (Cholesky::new(), gram.ncols());
        let entry = |i, j| if i == j { gram[(i, i)] + T::from(shift) } else { gram[(i, j)] };
        factor.extend(&Vec::from_iter(0..order), entry, stop)?;
        if factors.len() >= ((1 << 24) / (order * order)).clamp(2, 16) {
            factors.remove(0);
        }
        let factor = Arc::new(factor);
        factors.push((shift, factor.clone()));
        Ok(factor)
    }

    /// Writes `w` and `d = Aᴴw`, which minimises `‖b − Ad‖² + σ‖d‖²`. Their old values are first guesses.
    pub fn solve(&self, shift: f64, b: &[T], w: &mut [T], d: &mut [T], stop: &Stop) -> Result<(), Halt> {
        let factor = self.gram.as_ref().map(|gram| self.factor(gram, shift, stop)).transpose()?;
        match (self.a.frame_bound(), factor) {
            (Some(bound), _) => vector::combine(1.0 / (bound + shift), b, 0.0, b, w),
            (None, Some(factor)) if w.len() <= d.len() => {
                w.copy_from_slice(b);
                factor.solve_scattered(w);
            }
            (None, Some(factor)) if factor.members().len() == d.len() => {
                self.a.adjoint(b, d);
                factor.solve_scattered(d);
                if shift > 0.0 {
                    self.a.apply(d, w);
                    vector::blend(1.0 / shift, b, -1.0 / shift, w);
                    return Ok(());
                }
                factor.solve_scattered(d);
                self.a.apply(d, w);
            }
            (None, None) if w.len() > d.len() && shift > 0.0 => {
                let product = |p: &[T], out: &mut [T]| {
                    self.a.apply(p, w);
                    self.a.adjoint(w, out);
                    vector::add_scaled(shift, p, out);
                };
                krylov::conjugate_gradients(product, &self.a.adjoint_of(b), d, self.reduction, stop)?;
                self.a.apply(d, w);
                vector::blend(1.0 / shift, b, -1.0 / shift, w);
                return Ok(());
            }
            // A tall matrix with dependent columns lands here too: its factor gives a solution, but not the shortest.
            _ => {
                let product = |p: &[T], out: &mut [T]| {
                    self.a.adjoint(p, d);
                    self.a.apply(d, out);
                    vector::add_scaled(shift, p, out);
                };
                krylov::conjugate_gradients(product, b, w, self.reduction, stop)?;
            }
        }
        self.a.adjoint(w, d);
        Ok(())
    }
}

fn smaller_gram<T: Scalar>(a: &Shared<T>, stop: &Stop) -> Result<Mat<T>, Halt> {
    let (m, n) = a.shape();
    let mut gram = Mat::zeros(m.min(n), m.min(n));
    if a.layout() == Layout::Dense {
        let width = ((1 << 32) / (m * m.min(n))).clamp(16, 1024).min(n);
        let mut all = vector::zeros(if m > n { m * n } else { m * width });
        for block in Vec::from_iter(0..n).chunks(width) {
            stop.check()?;
            let first = if m > n { block[0] } else { 0 };
            gather(&**a, block, &mut all[first * m..][..block.len() * m]);
            let (held, new) =
                (view(&all[..(first + block.len()) * m], m), view(&all[first * m..][..block.len() * m], m));
            match m > n {
                true => matrix::multiply(
                    gram.submatrix_mut(0, first, held.ncols(), new.ncols()),
                    Accum::Replace,
                    T::ONE,
                    adjoint(held),
                    plain(new),
                ),
                false => matrix::multiply(gram.as_mut(), Accum::Add, T::ONE, plain(new), adjoint(new)),
            }
        }
        (0..gram.ncols()).for_each(|j| (0..j).for_each(|i| gram[(j, i)] = gram[(i, j)].conjugate()));
        return Ok(gram);
    }
    let tall: Shared<T> = if m > n { a.clone() } else { Arc::new(Adjoint(a.clone())) };
    let product = |j| {
        let mut column = vector::zeros(m.max(n));
        tall.column(j, &mut column);
        tall.adjoint_of(&column)
    };
    for block in Vec::from_iter(0..m.min(n)).chunks(32) {
        stop.check()?;
        let products = parallel::map(parallel::threads(block.len() * a.cost()), block.iter().copied(), product);
        block.iter().zip(products).for_each(|(&j, column)| gram.col_as_slice_mut(j).copy_from_slice(&column));
    }
    Ok(gram)
}

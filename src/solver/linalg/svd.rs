//! Singular value and Hermitian eigenvalue decompositions of dense matrices.
//!
//! They come from faer. nalgebra's SVD is not used: it is slower, and wrong on some matrices of ones.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Mat, MatRef};

use super::{Scalar, parallel, vector};

/// `U·diag(s)·Vᴴ`, with `s` falling.
#[derive(Clone)]
pub struct Svd<T> {
    pub u: Mat<T>,
    pub s: Vec<f64>,
    pub v: Mat<T>,
}

impl<T: Scalar> Svd<T> {
    /// The thin decomposition. A matrix that is not finite gets singular values that are not either.
    pub fn of(a: MatRef<T>) -> Self {
        let (m, n) = a.shape();
        let (rank, thin) = (m.min(n), ComputeSvdVectors::Thin);
        let (mut u, mut s, mut v) = (Mat::zeros(m, rank), Diag::<T>::zeros(rank), Mat::zeros(n, rank));
        if rank == 0 || !a.is_all_finite() {
            return Self { u, s: vec![f64::NAN; rank], v };
        }
        let par = parallel::faer(m * n * rank / 100);
        let mut memory = MemBuffer::new(svd_scratch::<T>(m, n, thin, thin, par, Default::default()));
        let (vectors, stack) = ((Some(u.as_mut()), Some(v.as_mut())), MemStack::new(&mut memory));
        match svd(a, s.as_mut(), vectors.0, vectors.1, par, stack, Default::default()) {
            Ok(()) if u.is_all_finite() && v.is_all_finite() => {
                Self { u, s: (0..rank).map(|k| s[k].re()).collect(), v }
            }
            _ => Self::by_rotations(a),
        }
    }

    /// One-sided Jacobi: slow, but it always converges. The vectors of a zero singular value are left zero.
    pub(super) fn by_rotations(a: MatRef<T>) -> Self {
        let (m, n) = a.shape();
        if m < n {
            let Self { u, s, v } = Self::by_rotations(Mat::from_fn(n, m, |i, j| a[(j, i)].conjugate()).as_ref());
            return Self { u: v, s, v: u };
        }
        // Each column of A, with that of V below it.
        let stacked = |j| (0..m).map(move |i| a[(i, j)]).chain((0..n).map(move |i| T::from(f64::from(i == j))));
        let mut columns: Vec<Vec<T>> = (0..n).map(|j| stacked(j).collect()).collect();
        for _ in 0..60 {
            let mut rotated = false;
            for (i, j) in (1..n).flat_map(|j| (0..j).map(move |i| (i, j))) {
                let (p, q) = columns.split_at_mut(j);
                let (p, q) = (&mut p[i], &mut q[0]);
                let (pp, qq, pq) =
                    (vector::norm_squared(&p[..m]), vector::norm_squared(&q[..m]), vector::dot(&p[..m], q));
                if pq.modulus() > 1e-15 * (pp * qq).sqrt() {
                    let (sin, cos) = (0.5 * (2.0 * pq.modulus() / (qq - pp)).atan()).sin_cos();
                    let sin = pq.phase().times(sin);
                    for (p, q) in p.iter_mut().zip(q) {
                        (*p, *q) = (p.times(cos) - sin.conjugate() * *q, sin * *p + q.times(cos));
                    }
                    rotated = true;
                }
            }
            if !rotated {
                break;
            }
        }
        let mut pairs: Vec<(f64, Vec<T>)> =
            columns.into_iter().map(|mut c| (vector::normalise(&mut c[..m]), c)).collect();
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let part = |first: usize, rows| Mat::from_fn(rows, n, |i, j| pairs[j].1[first + i]);
        Self { u: part(0, m), s: pairs.iter().map(|pair| pair.0).collect(), v: part(m, n) }
    }
}

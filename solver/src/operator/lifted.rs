//! Blind deconvolution, made linear.
//!
//! Ahmed, Recht and Romberg, "Blind deconvolution using convex programming" (2014). The circular convolution
//! `(Bh) ⊛ (Cm)` is linear in `X = h·mᵀ`: at each frequency, it is the row of `B̂` times `X` times the row of `Ĉ`.

use faer::Mat;

use super::{Fourier, Grid, Operator};
use crate::data::C64;
use crate::linalg::matrix::{self, adjoint, plain};
use crate::linalg::{Scalar, vector};

/// Takes `X` by rows.
pub struct Lifted {
    fourier: Fourier,
    /// The transforms of the columns of `B`, over the length, and those of `C`.
    b: Mat<C64>,
    c: Mat<C64>,
}

fn complex<T: Scalar>(values: &[T]) -> Vec<C64> {
    values.iter().map(|value| C64::new(value.re(), value.im())).collect()
}

fn write<T: Scalar>(values: &[C64], out: &mut [T]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out = T::from_parts(value.re, value.im));
}

impl Lifted {
    pub fn new<T: Scalar>(b: &dyn Operator<T>, c: &dyn Operator<T>, grid: Grid) -> Self {
        let (length, fourier) = (grid.size(), Fourier::new(grid));
        let spectra = |a: &dyn Operator<T>, factor: f64| {
            let mut columns = vector::zeros(length * a.shape().1);
            super::gather(a, &Vec::from_iter(0..a.shape().1), &mut columns);
            let mut columns = complex(&vector::scaled(factor, &columns));
            columns.chunks_exact_mut(length).for_each(|column| fourier.transform(false, column));
            matrix::view(&columns, length).to_owned()
        };
        Self { b: spectra(b, 1.0 / length as f64), c: spectra(c, 1.0), fourier }
    }
}

impl<T: Scalar> Operator<T> for Lifted {
    fn shape(&self) -> (usize, usize) {
        (self.b.nrows(), self.b.ncols() * self.c.ncols())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let mixed = matrix::product(plain(self.c.as_ref()), plain(matrix::view(&complex(x), self.c.ncols())));
        let mut spectrum = vec![C64::ZERO; out.len()];
        for k in 0..self.b.ncols() {
            let terms = self.b.col_as_slice(k).iter().zip(mixed.col_as_slice(k));
            spectrum.iter_mut().zip(terms).for_each(|(sum, (b, mixed))| *sum += b * mixed);
        }
        self.fourier.transform(true, &mut spectrum);
        write(&spectrum, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let mut spectrum = complex(u);
        self.fourier.transform(false, &mut spectrum);
        let mixed = Mat::from_fn(u.len(), self.b.ncols(), |l, k| self.b[(l, k)].conj() * spectrum[l]);
        write(&matrix::to_vec(&matrix::product(adjoint(self.c.as_ref()), plain(mixed.as_ref()))), out);
    }

    fn cost(&self) -> usize {
        self.b.nrows() * self.b.ncols() * (8 + self.c.ncols() / 3)
    }
}

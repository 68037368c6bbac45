//! Orthonormal periodic wavelet analysis, with Daubechies' filters.

use super::{Grid, Operator};
use crate::data::C64;
use crate::linalg::{Scalar, vector};

/// Each level splits the coarse corner into its coarse and detail halves along every axis.
pub struct Wavelet {
    grid: Grid,
    levels: u32,
    low_pass: Vec<f64>,
}

impl Wavelet {
    /// How many times every side of `grid` can be halved.
    pub fn most_levels(grid: Grid) -> u32 {
        grid.width.trailing_zeros().min(if grid.height > 1 { grid.height.trailing_zeros() } else { u32::MAX })
    }

    /// `moments` vanishing moments; 1 is Haar's wavelet.
    pub fn new(grid: Grid, moments: usize, levels: u32) -> Self {
        Self { grid, levels, low_pass: daubechies(moments) }
    }

    fn level<T: Scalar>(&self, level: u32, inverse: bool, image: &mut [T]) {
        let corner = Grid { height: (self.grid.height >> level).max(1), width: self.grid.width >> level };
        let rows = image.chunks_exact(self.grid.width).take(corner.height);
        let mut part: Vec<T> = rows.flat_map(|row| &row[..corner.width]).copied().collect();
        let split = |length: usize| {
            move |lines: &mut [T]| lines.chunks_exact_mut(length).for_each(|line| self.split(inverse, line))
        };
        corner.separably(&mut part, split(corner.width), split(corner.height));
        for (row, part) in image.chunks_exact_mut(self.grid.width).zip(part.chunks_exact(corner.width)) {
            row[..corner.width].copy_from_slice(part);
        }
    }

    /// One step of the filter bank, or its transpose. The high pass is `g[k] = (−1)ᵏ·h[last − k]`.
    fn split<T: Scalar>(&self, inverse: bool, line: &mut [T]) {
        let (length, half, mut out) = (line.len(), line.len() / 2, vector::zeros::<T>(line.len()));
        for (k, (&low, &high)) in self.low_pass.iter().zip(self.low_pass.iter().rev()).enumerate() {
            let (high, shift) = (if k % 2 == 0 { high } else { -high }, k % length);
            for i in 0..half {
                let at = 2 * i + shift - if 2 * i + shift >= length { length } else { 0 };
                if inverse {
                    out[at] += line[i].times(low) + line[half + i].times(high);
                } else {
                    out[i] += line[at].times(low);
                    out[half + i] += line[at].times(high);
                }
            }
        }
        line.copy_from_slice(&out);
    }
}

/// The minimum-phase filter `(1 + z)ᵖ·∏(z − z_k)`, where `z_k + 1/z_k = 2 − 4y_k` and the `y_k` are the roots of
/// `Σ_{k<p} C(p − 1 + k, k)·yᵏ`.
fn daubechies(p: usize) -> Vec<f64> {
    let mut binomials = vec![1.0];
    (1..p).for_each(|k| binomials.push(binomials[k - 1] * (p - 1 + k) as f64 / k as f64));
    // The Durand–Kerner iteration finds all the roots at once.
    let mut roots: Vec<C64> = (1..p).map(|k| C64::new(0.4, 0.9).powu(k as u32)).collect();
    for _ in 0..200 {
        for k in 0..roots.len() {
            let y = roots[k];
            let value = binomials.iter().rev().fold(C64::ZERO, |sum, c| sum * y + c) / binomials[p - 1];
            let others: C64 = roots.iter().enumerate().filter(|&(i, _)| i != k).map(|(_, root)| y - root).product();
            roots[k] -= value / others;
        }
    }
    let inside = roots.into_iter().map(|y| {
        let middle = 1.0 - 2.0 * y;
        let z = middle + (middle * middle - 1.0).sqrt();
        if z.norm() < 1.0 { z } else { z.inv() }
    });
    let mut filter = vec![C64::ONE];
    for zero in inside.chain(vec![-C64::ONE; p]) {
        filter.push(C64::ZERO);
        (1..filter.len()).rev().for_each(|k| filter[k] = filter[k] - zero * filter[k - 1]);
    }
    let mut filter: Vec<f64> = filter.iter().map(|tap| tap.re).collect();
    vector::normalise(&mut filter);
    filter
}

impl<T: Scalar> Operator<T> for Wavelet {
    fn shape(&self) -> (usize, usize) {
        (self.grid.size(), self.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
        (0..self.levels).for_each(|level| self.level(level, false, out));
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        out.copy_from_slice(u);
        (0..self.levels).rev().for_each(|level| self.level(level, true, out));
    }

    fn cost(&self) -> usize {
        8 * self.low_pass.len() * self.grid.size()
    }

    fn frame_bound(&self) -> Option<f64> {
        Some(1.0)
    }
}

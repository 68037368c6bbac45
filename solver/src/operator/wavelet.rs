//! Orthonormal periodic wavelet analysis, with Daubechies' filters.

use super::{Grid, Operator};
use crate::data::C64;
use crate::linalg::{Scalar, vector};

/// Each level splits the coarse corner into its coarse and detail halves along every axis. The last sample of a line
/// of odd length joins the coarse half as it is, which keeps the transform orthonormal.
pub struct Wavelet {
    grid: Grid,
    levels: u32,
    low_pass: Vec<f64>,
}

impl Wavelet {
    /// How many times the longest side of `grid` can be halved.
    pub fn most_levels(grid: Grid) -> u32 {
        grid.sides().map(|side| side.next_power_of_two().ilog2()).into_iter().max().unwrap_or(0)
    }

    /// As many as halve every side exactly or, if one is odd, as the shortest allows.
    pub fn usual_levels(grid: Grid) -> u32 {
        let least = |count: fn(usize) -> u32| grid.axes().map(|axis| count(grid.sides()[axis])).min().unwrap_or(0);
        Some(least(usize::trailing_zeros)).filter(|&levels| levels > 0).unwrap_or(least(usize::ilog2))
    }

    /// `moments` vanishing moments; 1 is Haar's wavelet.
    pub fn new(grid: Grid, moments: usize, levels: u32) -> Self {
        Self { grid, levels, low_pass: daubechies(moments) }
    }

    fn level<T: Scalar>(&self, level: u32, inverse: bool, image: &mut [T]) {
        let corner = Grid::with_sides(self.grid.sides().map(|side| side.div_ceil(1 << level)));
        let split = |axis: usize, lines: &mut [T]| self.split(inverse, corner.sides()[axis], lines);
        if level == 0 {
            return corner.separably(image, split);
        }
        let starts = || Grid { width: 1, ..corner }.places().map(|at| self.grid.place(at));
        let mut part = Vec::with_capacity(corner.size());
        starts().for_each(|start| part.extend_from_slice(&image[start..][..corner.width]));
        corner.separably(&mut part, split);
        starts()
            .zip(part.chunks_exact(corner.width))
            .for_each(|(start, row)| image[start..][..corner.width].copy_from_slice(row));
    }

    /// One step of the filter bank, or its transpose: `coarse[i] = Σ h[k]·x[2i + k]`, and the details likewise with
    /// `g[k] = (−1)ᵏ·h[last − k]`. The even and the odd samples are taken apart, so that each tap is one pass.
    fn split<T: Scalar>(&self, inverse: bool, length: usize, lines: &mut [T]) {
        let (half, taps) = (length / 2, self.low_pass.len());
        let mut phases = [(); 2].map(|()| vector::zeros::<T>(half + taps / 2));
        for line in lines.chunks_exact_mut(length) {
            let unpaired = line[if inverse { half } else { length - 1 }];
            for (parity, phase) in phases.iter_mut().enumerate() {
                if inverse {
                    phase.fill(T::ZERO);
                } else {
                    phase.iter_mut().zip(line.as_chunks::<2>().0).for_each(|(out, pair)| *out = pair[parity]);
                    (half..phase.len()).for_each(|i| phase[i] = phase[i - half]);
                }
            }
            let (coarse, details) = line.split_at_mut(length - half);
            if !inverse {
                coarse.fill(T::ZERO);
                details.fill(T::ZERO);
            }
            for (k, (&low, &high)) in self.low_pass.iter().zip(self.low_pass.iter().rev()).enumerate() {
                let (phase, high) = (&mut phases[k % 2][k / 2..][..half], if k % 2 == 0 { high } else { -high });
                for (tap, band) in [(low, &mut coarse[..half]), (high, &mut *details)] {
                    if inverse { vector::add_scaled(tap, band, phase) } else { vector::add_scaled(tap, phase, band) }
                }
            }
            for (parity, phase) in phases.iter_mut().enumerate().filter(|_| inverse) {
                (half..phase.len()).rev().for_each(|i| phase[i - half] = phase[i - half] + phase[i]);
                line.as_chunks_mut::<2>().0.iter_mut().zip(&*phase).for_each(|(pair, &value)| pair[parity] = value);
            }
            if length % 2 == 1 {
                line[if inverse { length - 1 } else { half }] = unpaired;
            }
        }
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

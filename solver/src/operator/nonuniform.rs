//! The Fourier transform at any frequencies, by interpolation from a finer grid.
//!
//! Barnett, Magland and af Klinteberg, "A parallel nonuniform fast Fourier transform library based on an 'exponential
//! of semicircle' kernel" (2019). On a grid twice as fine, a kernel of `w` points leaves an error of about `10^(1 − w)`.

use std::f64::consts::TAU;

use super::fourier::fast_length;
use super::{Fourier, Grid, Operator};
use crate::data::C64;
use crate::linalg::{Scalar, Scratch, parallel};

const WIDTH: usize = 8;
/// The paper's `β`, for twofold oversampling.
const SHARPNESS: f64 = 2.3 * WIDTH as f64;
/// The trapezoid rule's nodes for the kernel's own transform. It is smooth, and all but 0 at its ends.
const NODES: usize = 64;

/// At a distance in points of the fine grid.
fn kernel(distance: f64) -> f64 {
    (SHARPNESS * ((1.0 - (2.0 * distance / WIDTH as f64).powi(2)).max(0.0).sqrt() - 1.0)).exp()
}

/// `Σⱼ xⱼ·exp(−2πi⟨f, j − sides/2⟩)/√n` at each frequency `f`. It needs complex `T`.
pub struct NonuniformFourier {
    fine: Fourier,
    /// Each pixel's place in the fine grid, and the factor that undoes the kernel there.
    pixels: Vec<(usize, f64)>,
    /// For each frequency and axis, the first point of the fine grid that it draws on, and the weights from there on.
    stencils: Vec<[(usize, [f64; WIDTH]); 3]>,
    scratch: Scratch<C64>,
}

impl NonuniformFourier {
    /// The frequencies are in cycles a pixel.
    pub fn new(grid: Grid, frequencies: &[[f64; 3]]) -> Self {
        let fine =
            Grid::with_sides(grid.sides().map(|side| if side == 1 { 1 } else { fast_length(2 * side.max(WIDTH)) }));
        let axes: [Vec<(usize, f64)>; 3] = std::array::from_fn(|axis| {
            let (side, period, step) = (grid.sides()[axis], fine.sides()[axis], WIDTH as f64 / NODES as f64);
            let pixel = |j: usize| {
                let phase = TAU * (j as f64 - (side / 2) as f64) / period as f64;
                let nodes = (0..NODES).map(|k| (k as f64 + 0.5) * step - 0.5 * WIDTH as f64);
                let gain =
                    if side == 1 { 1.0 } else { step * nodes.map(|t| kernel(t) * (phase * t).cos()).sum::<f64>() };
                ((j + period - side / 2) % period, 1.0 / (gain * (side as f64).sqrt()))
            };
            (0..side).map(pixel).collect()
        });
        let pixel = |at: [usize; 3]| {
            let own: [(usize, f64); 3] = std::array::from_fn(|axis| axes[axis][at[axis]]);
            (fine.place(own.map(|own| own.0)), own.iter().map(|own| own.1).product())
        };
        let stencil = |frequency: &[f64; 3]| {
            std::array::from_fn(|axis| {
                let period = fine.sides()[axis];
                let centre = frequency[axis].rem_euclid(1.0) * period as f64;
                let first = (centre - 0.5 * WIDTH as f64).ceil();
                let weight = |k: usize| if period == 1 { 1.0 } else { kernel(first + k as f64 - centre) };
                (first.rem_euclid(period as f64) as usize, std::array::from_fn(weight))
            })
        };
        let (pixels, stencils) = (grid.places().map(pixel).collect(), frequencies.iter().map(stencil).collect());
        Self { fine: Fourier::new(fine), pixels, stencils, scratch: Scratch::default() }
    }

    /// Calls `visit(place, weight)` on the points of the fine grid around frequency `i`.
    #[inline(always)]
    fn around(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let points = |axis: usize| {
            let ((first, weights), period) = (&self.stencils[i][axis], self.fine.grid.sides()[axis]);
            (*first..)
                .zip(weights)
                .take(period)
                .map(move |(k, &weight)| (if k < period { k } else { k - period }, weight))
        };
        for (i, a) in points(0) {
            for (j, b) in points(1) {
                let row = self.fine.grid.place([i, j, 0]);
                points(2).for_each(|(k, c)| visit(row + k, a * b * c));
            }
        }
    }
}

impl<T: Scalar> Operator<T> for NonuniformFourier {
    fn shape(&self) -> (usize, usize) {
        (self.stencils.len(), self.pixels.len())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(self.fine.grid.size(), |fine| {
            fine.fill(C64::ZERO);
            bytemuck::cast_slice::<T, C64>(x)
                .iter()
                .zip(&self.pixels)
                .for_each(|(x, &(place, factor))| fine[place] = x * factor);
            self.fine.transform(false, fine);
            parallel::for_pieces(WIDTH * WIDTH * out.len(), bytemuck::cast_slice_mut::<T, C64>(out), |first, out| {
                for (i, out) in (first..).zip(out) {
                    *out = C64::ZERO;
                    self.around(i, |place, weight| *out += fine[place] * weight);
                }
            });
        });
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.scratch.with(self.fine.grid.size(), |fine| {
            fine.fill(C64::ZERO);
            for (i, u) in bytemuck::cast_slice::<T, C64>(u).iter().enumerate() {
                self.around(i, |place, weight| fine[place] += u * weight);
            }
            self.fine.transform(true, fine);
            let out = bytemuck::cast_slice_mut::<T, C64>(out);
            out.iter_mut().zip(&self.pixels).for_each(|(out, &(place, factor))| *out = fine[place] * factor);
        });
    }

    fn cost(&self) -> usize {
        self.fine.grid.transform_cost() + self.stencils.len() * WIDTH.pow(self.fine.grid.axes().count() as u32)
    }
}

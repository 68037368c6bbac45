//! The discrete Fourier transform.

use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftPlanner};

use super::{Grid, Operator, are_distinct};
use crate::data::C64;
use crate::linalg::{Scalar, Scratch, vector};

/// The least length from `least` up that has only small factors.
pub fn fast_length(least: usize) -> usize {
    [1, 3, 5, 9]
        .map(|odd: usize| odd * least.div_ceil(odd).next_power_of_two())
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// The orthonormal transform of a grid. As an operator it needs complex `T`.
pub struct Fourier {
    pub(super) grid: Grid,
    /// Forward and inverse, along each axis.
    plans: [[Arc<dyn Fft<f64>>; 3]; 2],
    scratch: Scratch<C64>,
}

impl Fourier {
    pub fn new(grid: Grid) -> Self {
        let mut planner = FftPlanner::new();
        let plans = [FftDirection::Forward, FftDirection::Inverse]
            .map(|direction| grid.sides().map(|length| planner.plan_fft(length, direction)));
        Self { grid, plans, scratch: Scratch::default() }
    }

    fn transform_lines(&self, inverse: bool, axis: usize, lines: &mut [C64]) {
        let plan = &self.plans[usize::from(inverse)][axis];
        self.scratch.with(plan.get_inplace_scratch_len(), |scratch| plan.process_with_scratch(lines, scratch));
    }

    /// In place, and unnormalised.
    pub(super) fn transform(&self, inverse: bool, image: &mut [C64]) {
        self.grid.separably(image, |axis, lines| self.transform_lines(inverse, axis, lines));
    }

    fn factor(&self) -> f64 {
        (self.grid.size() as f64).sqrt().recip()
    }

    fn orthonormal<T: Scalar>(&self, inverse: bool, x: &[T], out: &mut [T]) {
        vector::combine(self.factor(), x, 0.0, x, out);
        self.transform(inverse, bytemuck::cast_slice_mut(out));
    }
}

impl<T: Scalar> Operator<T> for Fourier {
    fn shape(&self) -> (usize, usize) {
        (self.grid.size(), self.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.orthonormal(false, x, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.orthonormal(true, u, out);
    }

    fn cost(&self) -> usize {
        self.grid.transform_cost()
    }

    fn frame_bound(&self) -> Option<f64> {
        Some(1.0)
    }
}

/// Some entries of the transform. A row that has none of them is left out of the last stage, as most are in MRI.
pub struct PrunedFourier {
    whole: Fourier,
    keep: Vec<usize>,
    is_wanted: Vec<bool>,
    is_frame: bool,
    scratch: Scratch<C64>,
}

impl PrunedFourier {
    pub fn new(grid: Grid, keep: Vec<usize>) -> Self {
        let mut is_wanted = vec![false; grid.size() / grid.width];
        keep.iter().for_each(|&k| is_wanted[k / grid.width] = true);
        Self {
            whole: Fourier::new(grid),
            is_frame: are_distinct(&keep, grid.size()),
            keep,
            is_wanted,
            scratch: Scratch::default(),
        }
    }

    fn down(&self, inverse: bool, image: &mut [C64]) {
        let grid = self.whole.grid;
        for axis in grid.axes().filter(|&axis| axis < 2) {
            grid.along(axis, image, &|lines| self.whole.transform_lines(inverse, axis, lines));
        }
    }

    fn across(&self, inverse: bool, image: &mut [C64]) {
        let rows = image.chunks_exact_mut(self.whole.grid.width).zip(&self.is_wanted);
        rows.filter(|(_, is_wanted)| **is_wanted).for_each(|(row, _)| self.whole.transform_lines(inverse, 2, row));
    }
}

impl<T: Scalar> Operator<T> for PrunedFourier {
    fn shape(&self) -> (usize, usize) {
        (self.keep.len(), self.whole.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(x.len(), |image| {
            image.copy_from_slice(bytemuck::cast_slice(x));
            self.down(false, image);
            self.across(false, image);
            let (out, factor) = (bytemuck::cast_slice_mut::<T, C64>(out), self.whole.factor());
            out.iter_mut().zip(&self.keep).for_each(|(out, &k)| *out = image[k] * factor);
        });
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let (image, factor) = (bytemuck::cast_slice_mut::<T, C64>(out), self.whole.factor());
        image.fill(C64::ZERO);
        bytemuck::cast_slice::<T, C64>(u).iter().zip(&self.keep).for_each(|(u, &k)| image[k] += u * factor);
        self.across(true, image);
        self.down(true, image);
    }

    fn cost(&self) -> usize {
        self.whole.grid.transform_cost()
    }

    fn frame_bound(&self) -> Option<f64> {
        self.is_frame.then_some(1.0)
    }
}

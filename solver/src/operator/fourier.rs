//! The discrete Fourier transform, and convolution through it.

use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftPlanner};

use super::{Grid, Operator};
use crate::data::C64;
use crate::linalg::{Scalar, Scratch, vector};

/// The orthonormal transform of a signal or an image. As an operator it needs complex `T`.
pub struct Fourier {
    grid: Grid,
    /// Forward and inverse, each across and down.
    plans: [[Arc<dyn Fft<f64>>; 2]; 2],
    scratch: Scratch<C64>,
}

impl Fourier {
    pub fn new(grid: Grid) -> Self {
        let mut planner = FftPlanner::new();
        let plans = [FftDirection::Forward, FftDirection::Inverse]
            .map(|direction| [grid.width, grid.height].map(|length| planner.plan_fft(length, direction)));
        Self { grid, plans, scratch: Scratch::default() }
    }

    /// In place, and unnormalised.
    pub(super) fn transform(&self, inverse: bool, image: &mut [C64]) {
        let run = |plan: &Arc<dyn Fft<f64>>, lines: &mut [C64]| {
            self.scratch.with(plan.get_inplace_scratch_len(), |scratch| plan.process_with_scratch(lines, scratch));
        };
        let [across, down] = &self.plans[usize::from(inverse)];
        self.grid.separably(image, |rows| run(across, rows), |columns| run(down, columns));
    }

    fn orthonormal<T: Scalar>(&self, inverse: bool, x: &[T], out: &mut [T]) {
        vector::combine((x.len() as f64).sqrt().recip(), x, 0.0, x, out);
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

/// What a convolution does at the ends of the signal, named as in scipy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Boundary {
    /// Zeros outside; as long as the signal, and centred.
    Same,
    /// Zeros outside; every output that the signal touches.
    Full,
    /// Only the outputs that need nothing outside.
    Valid,
    /// Periodic, with the kernel's first entry at lag 0.
    Circular,
    /// Periodic, and centred.
    Wrap,
}

/// One axis of a convolution: output `i` is entry `(i + offset) mod period` of a circular one.
#[derive(Clone, Copy)]
struct Axis {
    period: usize,
    offset: usize,
    outputs: usize,
}

impl Boundary {
    fn axis(self, signal: usize, kernel: usize) -> Axis {
        let (full, centre) = (signal + kernel - 1, (kernel - 1) / 2);
        // The least length from `full` up that has only small factors.
        let padded = [2, 3, 5, 9].map(|odd: usize| odd * full.div_ceil(odd).next_power_of_two()).into_iter().min();
        let padded = padded.unwrap_or(full).min(full.next_power_of_two());
        let (period, offset, outputs) = match self {
            Self::Same => (padded, centre, signal),
            Self::Full => (padded, 0, full),
            Self::Valid => (padded, kernel - 1, (signal + 1).saturating_sub(kernel)),
            Self::Circular => (signal, 0, signal),
            Self::Wrap => (signal, centre, signal),
        };
        Axis { period, offset, outputs }
    }

    pub fn output(self, signal: Grid, kernel: Grid) -> Grid {
        Grid {
            height: self.axis(signal.height, kernel.height).outputs,
            width: self.axis(signal.width, kernel.width).outputs,
        }
    }
}

pub struct Convolution {
    fourier: Fourier,
    /// The kernel's transform, over the size of the transform.
    response: Vec<C64>,
    /// Where each input and each output lies in the periodic image.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    scratch: Scratch<C64>,
}

impl Convolution {
    /// `kernel` is stored by rows.
    pub fn new<T: Scalar>(signal: Grid, kernel_grid: Grid, kernel: &[T], boundary: Boundary) -> Self {
        let (down, across) =
            (boundary.axis(signal.height, kernel_grid.height), boundary.axis(signal.width, kernel_grid.width));
        let fourier = Fourier::new(Grid { height: down.period, width: across.period });
        let places = |grid: Grid, (top, left): (usize, usize)| -> Vec<usize> {
            let place =
                |k| (k / grid.width + top) % down.period * across.period + (k % grid.width + left) % across.period;
            (0..grid.size()).map(place).collect()
        };
        let mut response = vector::zeros(fourier.grid.size());
        for (place, value) in places(kernel_grid, (0, 0)).into_iter().zip(kernel) {
            response[place] += C64::new(value.re(), value.im()) / fourier.grid.size() as f64;
        }
        fourier.transform(false, &mut response);
        let outputs = places(boundary.output(signal, kernel_grid), (down.offset, across.offset));
        Self { fourier, response, inputs: places(signal, (0, 0)), outputs, scratch: Scratch::default() }
    }

    fn filter<T: Scalar>(
        &self,
        (x, from): (&[T], &[usize]),
        (out, to): (&mut [T], &[usize]),
        gain: impl Fn(C64) -> C64,
    ) {
        self.scratch.with(self.response.len(), |image| {
            image.fill(C64::ZERO);
            from.iter().zip(x).for_each(|(&place, x)| image[place] = C64::new(x.re(), x.im()));
            self.fourier.transform(false, image);
            image.iter_mut().zip(&self.response).for_each(|(value, &response)| *value *= gain(response));
            self.fourier.transform(true, image);
            out.iter_mut().zip(to).for_each(|(out, &place)| *out = T::from_parts(image[place].re, image[place].im));
        });
    }
}

impl<T: Scalar> Operator<T> for Convolution {
    fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.inputs.len())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.filter((x, &self.inputs), (out, &self.outputs), |response| response);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.filter((u, &self.outputs), (out, &self.inputs), |response| response.conj());
    }

    fn cost(&self) -> usize {
        4 * self.fourier.grid.transform_cost()
    }
}

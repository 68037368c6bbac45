//! Convolution, through the Fourier transform.

use super::fourier::fast_length;
use super::{Fourier, Grid, Operator};
use crate::data::C64;
use crate::linalg::{Scalar, Scratch, vector};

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
    /// Mirrored at the edges, with the edge repeated, and centred as `scipy.ndimage.convolve` has it.
    Reflect,
}

/// One axis of a convolution: output `i` is entry `(i + offset) mod period` of a circular one.
struct Axis {
    period: usize,
    offset: usize,
    outputs: usize,
    /// The places that hold the signal, with any mirror images of it. The rest hold 0.
    inputs: usize,
    signal: usize,
    /// How many of those places come before the signal itself.
    lead: usize,
}

impl Axis {
    /// The entry of the signal that stands at `place`.
    fn input(&self, place: usize) -> usize {
        let twice = 2 * self.signal;
        let phase = (place + twice - self.lead % twice) % twice;
        phase.min(twice - 1 - phase)
    }
}

impl Boundary {
    fn axes(self, signal: Grid, kernel: Grid) -> [Axis; 3] {
        // As in scipy, `valid` slides the smaller over the larger, if one is so along every axis.
        let is_swapped = signal.sides().iter().zip(kernel.sides()).all(|(&signal, kernel)| kernel >= signal);
        std::array::from_fn(|axis| {
            let (signal, kernel) = (signal.sides()[axis], kernel.sides()[axis]);
            let (full, centre) = (signal + kernel - 1, (kernel - 1) / 2);
            let (period, offset, outputs) = match self {
                Self::Same => (fast_length(full), centre, signal),
                Self::Full => (fast_length(full), 0, full),
                Self::Valid if is_swapped => (fast_length(full), signal - 1, kernel + 1 - signal),
                Self::Valid => (fast_length(full), kernel - 1, (signal + 1).saturating_sub(kernel)),
                Self::Circular => (signal, 0, signal),
                Self::Wrap => (signal, centre, signal),
                Self::Reflect => (fast_length(full), kernel - 1, signal),
            };
            let (inputs, lead) = if self == Self::Reflect { (full, centre) } else { (signal, 0) };
            Axis { period, offset, outputs, inputs, signal, lead }
        })
    }

    pub fn output(self, signal: Grid, kernel: Grid) -> Grid {
        Grid::with_sides(self.axes(signal, kernel).map(|axis| axis.outputs))
    }
}

pub struct Convolution {
    fourier: Fourier,
    /// The kernel's transform, over the size of the transform.
    response: Vec<C64>,
    /// `[index, place in the periodic image]`, of the inputs and of the outputs.
    inputs: Vec<[usize; 2]>,
    outputs: Vec<[usize; 2]>,
    columns: usize,
    scratch: Scratch<C64>,
}

impl Convolution {
    /// `kernel` is stored by rows.
    pub fn new<T: Scalar>(signal: Grid, kernel_grid: Grid, kernel: &[T], boundary: Boundary) -> Self {
        let axes = boundary.axes(signal, kernel_grid);
        let grid = |side: fn(&Axis) -> usize| Grid::with_sides(axes.each_ref().map(side));
        let (periodic, each) = (grid(|axis| axis.period), |map: &dyn Fn(usize) -> usize| std::array::from_fn(map));
        let (fourier, mut response) = (Fourier::new(periodic), vector::zeros(periodic.size()));
        for (at, value) in kernel_grid.places().zip(kernel) {
            response[periodic.place(each(&|k| at[k] % axes[k].period))] +=
                C64::new(value.re(), value.im()) / periodic.size() as f64;
        }
        fourier.transform(false, &mut response);
        let input = |at: [usize; 3]| [signal.place(each(&|k| axes[k].input(at[k]))), periodic.place(at)];
        let output =
            |(i, at): (usize, [usize; 3])| [i, periodic.place(each(&|k| (at[k] + axes[k].offset) % axes[k].period))];
        Self {
            inputs: grid(|axis| axis.inputs).places().map(input).collect(),
            outputs: grid(|axis| axis.outputs).places().enumerate().map(output).collect(),
            fourier,
            response,
            columns: signal.size(),
            scratch: Scratch::default(),
        }
    }

    fn filter<T: Scalar>(
        &self,
        (x, from): (&[T], &[[usize; 2]]),
        (out, to): (&mut [T], &[[usize; 2]]),
        gain: impl Fn(C64) -> C64,
    ) {
        self.scratch.with(self.response.len(), |image| {
            image.fill(C64::ZERO);
            from.iter().for_each(|&[j, place]| image[place] = C64::new(x[j].re(), x[j].im()));
            self.fourier.transform(false, image);
            image.iter_mut().zip(&self.response).for_each(|(value, &response)| *value *= gain(response));
            self.fourier.transform(true, image);
            out.fill(T::ZERO);
            to.iter().for_each(|&[i, place]| out[i] += T::from_parts(image[place].re, image[place].im));
        });
    }
}

impl<T: Scalar> Operator<T> for Convolution {
    fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.columns)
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

//! Total-variation denoising of a real signal, exactly and in linear time.
//!
//! Johnson, "A dynamic programming algorithm for the fused lasso and L0-segmentation" (2013). The least cost of the
//! first `k` samples, as a function of the `k`-th value, has a rising, piecewise linear derivative. The next sample
//! clips that to `[−λ, λ]` and adds a line.

use std::collections::VecDeque;

use crate::Status;
use crate::certificate::Iterate;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub const NAME: &str = "dynamic_programming";

/// Works on the dual's model, whose point is the field and whose residual is the signal. The field is within `lambda`.
pub fn spec<T: Scalar>(lambda: f64) -> Spec<T> {
    Spec::new(NAME, "Exact, in one pass each way. For a real vector, without A.", &[], move |_, _| {
        start(move |setup| Ok(Denoiser { lambda, signal: setup.model.y.to_vec(), field: setup.x.to_vec() }))
    })
}

struct Denoiser<T> {
    lambda: f64,
    signal: Vec<T>,
    field: Vec<T>,
}

/// Where the derivative passes from one line to the next, and what it gains there.
struct Knot {
    at: f64,
    slope: f64,
    height: f64,
}

fn denoise(y: &[f64], lambda: f64) -> Vec<f64> {
    let (mut knots, mut windows) = (VecDeque::<Knot>::new(), Vec::with_capacity(y.len()));
    for (k, &sample) in y.iter().enumerate() {
        // Nothing comes before the first sample, and the last is free to settle where the derivative is 0.
        let (clipped, level) = (if k == 0 { 0.0 } else { lambda }, if k + 1 == y.len() { 0.0 } else { lambda });
        let (mut slope, mut height) = (1.0, -clipped - sample);
        while let Some(knot) = knots.front().filter(|knot| slope * knot.at + height <= -level) {
            (slope, height) = (slope + knot.slope, height + knot.height);
            knots.pop_front();
        }
        let lower = Knot { at: (-level - height) / slope, slope, height: height + level };
        (slope, height) = (1.0, clipped - sample);
        while let Some(knot) = knots.back().filter(|knot| slope * knot.at + height >= level) {
            (slope, height) = (slope - knot.slope, height - knot.height);
            knots.pop_back();
        }
        let upper = Knot { at: (level - height) / slope, slope: -slope, height: level - height };
        windows.push([lower.at, upper.at]);
        knots.push_front(lower);
        knots.push_back(upper);
    }
    let (mut x, mut next) = (vec![0.0; y.len()], 0.0f64);
    for (x, [lower, upper]) in x.iter_mut().zip(windows).rev() {
        next = next.min(upper).max(lower);
        *x = next;
    }
    x
}

impl<T: Scalar> Method<T> for Denoiser<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let signal = vector::reals_mut(&mut self.signal);
        let mean = signal.iter().sum::<f64>() / signal.len() as f64;
        let y = Vec::from_iter(signal.iter().map(|y| y - mean));
        // Beyond ‖y‖₁ the answer is constant, and a larger λ would only cost digits.
        let x = denoise(&y, self.lambda.min(vector::norm_l1(&y)));
        // ∇ᵀp = y − x, so the field is a running sum.
        let mut sum = 0.0;
        for (k, field) in vector::reals_mut(&mut self.field).iter_mut().enumerate().take(y.len() - 1) {
            sum += x[k] - y[k];
            *field = sum;
        }
        signal.iter_mut().zip(x).for_each(|(signal, x)| *signal = x + mean);
        Ok(Step::Last(Status::Converged))
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.field).with_residual(&self.signal)
    }
}

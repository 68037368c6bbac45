//! Anderson extrapolation of a fixed-point iteration.

use std::collections::VecDeque;

use super::cholesky::Cholesky;
use super::{Scalar, vector};

/// The share added to the diagonal of the Gram matrix, since successive changes become nearly parallel.
const RIDGE: f64 = 1e-10;

/// The last few steps `x → F(x)`, and the combination of them that comes nearest to a fixed point.
pub struct Anderson {
    depth: usize,
    /// Oldest first.
    steps: VecDeque<Step>,
}

#[derive(Default)]
struct Step {
    /// `F(x) − x`.
    change: Vec<f64>,
    /// `F(x)`, then whatever depends linearly on it.
    outcome: Vec<f64>,
    /// The inner products of `change` with its own and each earlier one, newest first.
    products: Vec<f64>,
}

impl Anderson {
    pub fn new(depth: usize) -> Self {
        Self { depth, steps: VecDeque::new() }
    }

    pub fn clear(&mut self) {
        self.steps.clear();
    }

    /// Records a step, and writes the extrapolated outcome into `out`. Returns false where there is none yet.
    pub fn extrapolate<T: Scalar>(&mut self, change: &[T], outcome: &[T], out: &mut [T]) -> bool {
        let oldest = if self.steps.len() >= self.depth { self.steps.pop_front() } else { None };
        let mut step = oldest.unwrap_or_default();
        vector::reals(change).clone_into(&mut step.change);
        vector::reals(outcome).clone_into(&mut step.outcome);
        step.products.clear();
        step.products.push(vector::norm_squared(change));
        step.products.extend(self.steps.iter().rev().map(|earlier| vector::dot(&earlier.change, &step.change)));
        self.steps.push_back(step);

        // The weights minimise ‖Σ cᵢ·changeᵢ‖ with Σ cᵢ = 1, so c is proportional to G⁻¹1.
        let product = |i: usize, j: usize| self.steps[i.max(j)].products[i.abs_diff(j)];
        let mut factor = Cholesky::new();
        for i in (0..self.steps.len()).rev() {
            factor.push(i, |i, j| product(i, j) * if i == j { 1.0 + RIDGE } else { 1.0 });
        }
        let mut weights = vec![1.0; factor.members().len()];
        factor.solve(&mut weights);
        let total: f64 = weights.iter().sum();
        if weights.len() < 2 || !total.is_normal() {
            return false;
        }
        let out = vector::reals_mut(out);
        out.fill(0.0);
        for (&i, weight) in factor.members().iter().zip(weights) {
            vector::axpy(weight / total, &self.steps[i].outcome, out);
        }
        true
    }
}

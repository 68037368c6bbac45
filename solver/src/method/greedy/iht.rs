//! Normalised iterative hard thresholding: a gradient step, then keep the `k` largest entries.
//!
//! Blumensath and Davies, "Normalized iterative hard thresholding: guaranteed stability and performance" (2010).

use super::{Pursuit, State, largest};
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

pub struct Iht;

impl<T: Scalar> Pursuit<T> for Iht {
    fn step(&mut self, state: &mut State<T>, stop: &Stop) -> Result<bool, Halt> {
        let State { x, correlation, atoms, .. } = state;
        let restricted = |values: &[T], indices: &[usize]| {
            let mut kept = vector::zeros(values.len());
            indices.iter().for_each(|&j| kept[j] = values[j]);
            kept
        };
        let inverse_curvature = |d: &[T]| vector::norm_squared(d) / vector::norm_squared(&atoms.image_of(d));

        // The exact line search on the present support, filled up with the best atoms.
        let mut support = vector::support(x);
        let entering = largest(correlation, state.sparsity).into_iter().filter(|&j| x[j] == T::ZERO);
        support.extend(entering.take(state.sparsity - support.len()));
        support.sort_unstable();
        let mut step =
            Some(inverse_curvature(&restricted(correlation, &support))).filter(|step| step.is_normal()).unwrap_or(1.0);
        let (next, change) = loop {
            stop.check()?;
            let mut next = x.clone();
            vector::add_scaled(step, correlation, &mut next);
            let kept = largest(&next, state.sparsity);
            let (next, mut change) = (restricted(&next, &kept), vector::scaled(-1.0, x));
            vector::add_scaled(1.0, &next, &mut change);
            // On another support, the residual is sure to fall only if the step is below the inverse curvature.
            if kept != support && step > 0.99 * inverse_curvature(&change) {
                step *= 0.5;
            } else {
                break (next, vector::norm(&change));
            }
        };
        *x = next;
        state.update_residual();
        Ok(change > state.tolerance * vector::norm(&state.x))
    }
}

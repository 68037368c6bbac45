//! Compressive sampling matching pursuit: add the `2k` best atoms, fit, and keep the `k` largest.
//!
//! Needell and Tropp, "CoSaMP: iterative signal recovery from incomplete and inaccurate samples" (2009), with their
//! optional second fit on the atoms kept. It ends when a round no longer lowers the residual.

use super::{Pursuit, State, largest};
use crate::linalg::{Scalar, vector};
use crate::operator::Span;
use crate::stop::{Halt, Stop};

pub struct Cosamp;

/// The least-squares coefficients on `columns`, and their residual.
fn fit<T: Scalar>(state: &State<T>, columns: Vec<usize>, stop: &Stop) -> Result<(Vec<T>, Vec<T>), Halt> {
    let (span, mut residual, mut x) =
        (Span::new(&state.atoms, columns, stop)?, state.y.to_vec(), vector::zeros(state.x.len()));
    span.columns().iter().zip(span.fit(&mut residual, stop)?.0).for_each(|(&j, value)| x[j] = value);
    Ok((x, residual))
}

impl<T: Scalar> Pursuit<T> for Cosamp {
    fn step(&mut self, state: &mut State<T>, stop: &Stop) -> Result<bool, Halt> {
        let mut merged = vector::support(&state.x);
        merged.iter().for_each(|&j| state.correlation[j] = T::ZERO);
        // A fit with about as many atoms as rows says nothing of which matter.
        let room = (3 * state.y.len() / 4).saturating_sub(merged.len()).max(state.sparsity);
        merged.extend(largest(&state.correlation, (2 * state.sparsity).min(room)));
        let (x, residual) = fit(state, largest(&fit(state, merged, stop)?.0, state.sparsity), stop)?;
        let (new, old) = (vector::norm(&residual), vector::norm(&state.residual));
        if new < old {
            (state.x, state.residual) = (x, residual);
        }
        Ok(new < old * (1.0 - state.tolerance))
    }

    fn fits_exactly(&self) -> bool {
        true
    }
}

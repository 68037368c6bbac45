//! Matching pursuit: take the atom nearest the residual, and remove the residual's part along it.
//!
//! Mallat and Zhang, "Matching pursuits with time-frequency dictionaries" (1993). Once the support is full, it goes
//! on among the atoms that it has.

use super::{Pursuit, State, largest};
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

pub struct MatchingPursuit;

impl<T: Scalar> Pursuit<T> for MatchingPursuit {
    fn step(&mut self, state: &mut State<T>, _: &Stop) -> Result<bool, Halt> {
        let State { x, correlation, residual, .. } = state;
        if vector::nonzeros(x) >= state.sparsity {
            correlation.iter_mut().zip(&*x).filter(|(_, x)| **x == T::ZERO).for_each(|(value, _)| *value = T::ZERO);
        }
        let Some(&j) = largest(correlation, 1).first() else { return Ok(false) };
        let gains = correlation[j].modulus() > state.tolerance * vector::norm(residual);
        if gains {
            let mut atom = vector::zeros(residual.len());
            state.atoms.column(j, &mut atom);
            let change = correlation[j].over(vector::norm_squared(&atom));
            x[j] += change;
            vector::axpy(-change, &atom, residual);
        }
        Ok(gains)
    }
}

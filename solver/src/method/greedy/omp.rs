//! Orthogonal matching pursuit: add the atom nearest the residual, and fit all the chosen ones again.
//!
//! Pati, Rezaiifar and Krishnaprasad, "Orthogonal matching pursuit" (1993).

use super::{Pursuit, State, largest};
use crate::linalg::basis::Basis;
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// An atom whose correlation is below this share of the residual adds nothing but rounding. It can be no larger:
/// beside one large row, all that tells the atoms apart is as small as the other rows are.
pub const USELESS: f64 = 1e-14;

pub struct Omp<T> {
    chosen: Vec<usize>,
    basis: Basis<T>,
}

impl<T: Scalar> Omp<T> {
    pub fn new(height: usize) -> Self {
        Self { chosen: Vec::new(), basis: Basis::resolving(height, USELESS) }
    }
}

impl<T: Scalar> Pursuit<T> for Omp<T> {
    fn step(&mut self, state: &mut State<T>, _: &Stop) -> Result<bool, Halt> {
        self.chosen.iter().for_each(|&j| state.correlation[j] = T::ZERO);
        let least = USELESS * vector::norm(&state.residual);
        let Some(j) = largest(&state.correlation, 1).pop().filter(|&j| state.correlation[j].modulus() > least) else {
            return Ok(false);
        };
        state.atoms.column(j, &mut state.residual);
        self.basis.extend(&mut state.residual);
        self.chosen.push(j);
        state.residual.copy_from_slice(&state.y);
        let coefficients = self.basis.least_squares(&mut state.residual);
        self.chosen.iter().zip(coefficients).for_each(|(&j, value)| state.x[j] = value);
        Ok(self.chosen.len() < state.sparsity)
    }

    fn fits_exactly(&self) -> bool {
        true
    }
}

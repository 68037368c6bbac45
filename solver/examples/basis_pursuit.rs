//! A complex signal with two nonzeros, from 16 of its 64 Fourier coefficients.

use std::f64::consts::TAU;

use pursuit_solver::nalgebra::{Complex, DMatrix};
use pursuit_solver::{BasisPursuit, Error};

fn main() -> Result<(), Error> {
    let a = DMatrix::from_fn(16, 64, |i, j| Complex::cis(TAU * (i * (i + 1) / 2 * j) as f64 / 64.0));
    let y = a.column(7) * Complex::new(1.0, 2.0) - a.column(40);

    let fit = BasisPursuit::new(&a, &y).epsilon(1e-3).solve()?;
    for (j, x) in fit.x.iter().enumerate().filter(|(_, x)| x.norm() > 0.01) {
        println!("x[{j}] = {x:.2}");
    }
    Ok(())
}

//! Denoising an image with one edge, and watching the gap fall.

use pursuit_solver::nalgebra::DMatrix;
use pursuit_solver::{Control, Error, TotalVariation};

fn main() -> Result<(), Error> {
    let noisy = DMatrix::from_fn(6, 8, |i, j| f64::from(j >= 4) + 0.1 * ((i * 8 + j).pow(2) as f64).sin());

    let control = Control::default().on_iteration(|step| println!("{}: {:?}", step.iteration, step.relative_gap));
    let fit = TotalVariation::new(&noisy).lambda(0.2).tolerance(1e-3).solve_with(control)?;
    println!("{:.2}", fit.x);
    Ok(())
}

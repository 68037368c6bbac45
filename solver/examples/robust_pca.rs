//! Separating gross errors from a matrix of rank one.

use pursuit_solver::nalgebra::DMatrix;
use pursuit_solver::{Error, RobustPca};

fn main() -> Result<(), Error> {
    let mut y = DMatrix::from_fn(30, 20, |i, j| (30 + i) as f64 * (20 + j) as f64 / 600.0);
    y[(3, 4)] += 50.0;

    let fit = RobustPca::new(&y).solve()?;
    println!("rank {}, and an error of {:.2} at (3, 4)", fit.rank, fit.sparse[(3, 4)]);
    Ok(())
}

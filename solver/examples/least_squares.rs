//! Least squares on a sparse matrix.

use pursuit_solver::{Array, Error, LeastSquares};

fn main() -> Result<(), Error> {
    let a = Array::from_triplets([3, 2], [(0, 0, 1.0), (1, 1, 1.0), (2, 0, 1.0), (2, 1, 1.0)])?;

    let fit = LeastSquares::new(a, [1.0, 2.0, 4.0]).solve()?;
    println!("x = {:.3?}, by {}", fit.x.as_slice(), fit.method);
    Ok(())
}

//! Sparse regression with an intercept, on a matrix that is read in place.

use pursuit_solver::nalgebra::DMatrix;
use pursuit_solver::{Error, Lasso};

fn main() -> Result<(), Error> {
    let a = DMatrix::from_fn(50, 8, |i, j| ((i * i * (j + 1)) as f64).sin());
    let y = (a.column(1) * 2.0 - a.column(5)).add_scalar(10.0);

    let fit = Lasso::new(&a, &y).lambda(0.3).intercept(true).solve()?;
    println!("{:?} with the gap {:?}", fit.status, fit.gap);
    println!("x = {:.2?}, intercept = {:.2}", fit.x.as_slice(), fit.intercept);
    Ok(())
}

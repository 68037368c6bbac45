//! Choosing λ by cross-validation.

use pursuit_solver::nalgebra::{DMatrix, DVector};
use pursuit_solver::{Error, LassoPath};

fn main() -> Result<(), Error> {
    let a = DMatrix::from_fn(50, 8, |i, j| ((i * i * (j + 1)) as f64).sin());
    let y = DVector::from_fn(50, |i, _| 2.0 * a[(i, 1)] - a[(i, 5)] + 0.3 * (i as f64).cos());

    let path = LassoPath::new(&a, &y).count(30).folds(5).standardize(true).solve()?;
    if let Some(validation) = &path.cross_validation {
        let k = validation.one_standard_error;
        println!("λ = {:.3} gives x = {:.2?}", path.lambdas[k], path.x.column(k).as_slice());
    }
    Ok(())
}

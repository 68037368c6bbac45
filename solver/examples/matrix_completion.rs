//! Predicting the missing entries of a multiplication table.

use pursuit_solver::{Array, Error, MatrixCompletion};

fn main() -> Result<(), Error> {
    let places = (0..9).flat_map(|i| (0..9).map(move |j| (i, j))).filter(|(i, j)| i != j);
    let seen = Array::from_triplets([9, 9], places.map(|(i, j)| (i, j, ((i + 1) * (j + 1)) as f64)))?;

    let fit = MatrixCompletion::<f64>::new(seen).rank(1).predict(&[[2, 2], [6, 6]]).solve()?;
    println!("3 × 3 = {:.2} and 7 × 7 = {:.2}", fit.predictions[0], fit.predictions[1]);
    Ok(())
}

//! An operator of one's own: a lasso on running sums finds the jumps of a signal.

use pursuit_solver::{Error, Lasso, LinearOperator, ProductError};

struct RunningSum(usize);

fn accumulate<'a>(pairs: impl Iterator<Item = (&'a f64, &'a mut f64)>) {
    let mut sum = 0.0;
    for (value, out) in pairs {
        sum += value;
        *out = sum;
    }
}

// A product that reads a file or a device would pass its errors on with `?`, and the solve would return the first.
impl LinearOperator for RunningSum {
    type Number = f64;

    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) -> Result<(), ProductError> {
        accumulate(x.iter().zip(out));
        Ok(())
    }

    fn adjoint(&self, u: &[f64], out: &mut [f64]) -> Result<(), ProductError> {
        accumulate(u.iter().zip(out).rev());
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let fit = Lasso::new(RunningSum(8), [0.0, 0.0, 2.0, 2.0, 2.0, -1.0, -1.0, -1.0]).lambda(0.01).solve()?;
    println!("jumps: {:.2?}", fit.x.as_slice());
    Ok(())
}

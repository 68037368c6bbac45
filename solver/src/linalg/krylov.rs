//! Conjugate gradients.

use super::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// Improves `x` towards `Mx = b`, for a Hermitian semidefinite `M`, until its residual has shrunk by `reduction`.
pub fn conjugate_gradients<T: Scalar>(
    mut product: impl FnMut(&[T], &mut [T]),
    b: &[T],
    x: &mut [T],
    reduction: f64,
    stop: &Stop,
) -> Result<(), Halt> {
    const MOST_STEPS: usize = 500;
    let (mut residual, mut image) = (vector::zeros(b.len()), vector::zeros(b.len()));
    product(x, &mut residual);
    vector::blend(1.0, b, -1.0, &mut residual);
    let (mut direction, mut left) = (residual.clone(), vector::norm_squared(&residual));
    let enough = (reduction * reduction * left).max(1e-30 * vector::norm_squared(b));
    let mut steepest = 0.0f64;
    for _ in 0..MOST_STEPS {
        stop.check()?;
        if left <= enough {
            break;
        }
        product(&direction, &mut image);
        let energy = vector::inner(&direction, &image);
        let curvature = energy / vector::norm_squared(&direction);
        steepest = steepest.max(curvature);
        // A direction in the null space means that the system has no solution, and following it would diverge.
        if curvature <= 1e-14 * steepest {
            break;
        }
        vector::add_scaled(left / energy, &direction, x);
        vector::add_scaled(-left / energy, &image, &mut residual);
        let before = std::mem::replace(&mut left, vector::norm_squared(&residual));
        vector::blend(1.0, &residual, left / before, &mut direction);
    }
    Ok(())
}

//! Conjugate gradients and the power method.

use super::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// A bound for systems too ill-conditioned to reach their reduction.
const MOST_STEPS: usize = 500;
/// A residual below this share of the right-hand side is rounding.
pub const ROUNDING: f64 = 1e-15;
/// A curvature below this share of the largest is rounding, and its direction lies in the null space.
const FLAT: f64 = 1e-14;

/// Rising estimates of the largest eigenvalue of a semidefinite matrix, by which `multiply` multiplies in place.
pub fn power_method<T: Scalar>(order: usize, mut multiply: impl FnMut(&mut [T])) -> impl Iterator<Item = f64> {
    let mut x = vector::random(order, 1);
    vector::normalise(&mut x);
    std::iter::repeat_with(move || {
        multiply(&mut x);
        vector::normalise(&mut x)
    })
}

/// Improves `x` towards `Mx = b`, for a Hermitian semidefinite `M`, until its residual has shrunk by `reduction`.
pub fn conjugate_gradients<T: Scalar>(
    mut product: impl FnMut(&[T], &mut [T]),
    b: &[T],
    x: &mut [T],
    reduction: f64,
    stop: &Stop,
) -> Result<(), Halt> {
    let (mut residual, mut image) = (vector::zeros(b.len()), vector::zeros(b.len()));
    product(x, &mut residual);
    vector::blend(1.0, b, -1.0, &mut residual);
    let (mut direction, mut left) = (residual.clone(), vector::norm_squared(&residual));
    let enough = (reduction * reduction * left).max(ROUNDING * ROUNDING * vector::norm_squared(b));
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
        if curvature <= FLAT * steepest {
            break;
        }
        vector::add_scaled(left / energy, &direction, x);
        vector::add_scaled(-left / energy, &image, &mut residual);
        let before = std::mem::replace(&mut left, vector::norm_squared(&residual));
        vector::blend(1.0, &residual, left / before, &mut direction);
    }
    Ok(())
}

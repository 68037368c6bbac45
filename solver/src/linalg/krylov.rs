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
    let mut residual = vector::zeros(b.len());
    product(x, &mut residual);
    vector::blend(1.0, b, -1.0, &mut residual);
    let reduction = reduction.max(vector::ratio(ROUNDING * vector::norm(b), vector::norm(&residual)));
    preconditioned(product, |_| {}, [x, &mut residual], (reduction, MOST_STEPS), stop).map(drop)
}

/// Conjugate gradients from `x` and its residual, which follows it. `precondition` applies about `M⁻¹` in place.
/// Returns the steps taken.
pub fn preconditioned<T: Scalar>(
    mut product: impl FnMut(&[T], &mut [T]),
    precondition: impl Fn(&mut [T]),
    [x, residual]: [&mut [T]; 2],
    (reduction, most_steps): (f64, usize),
    stop: &Stop,
) -> Result<usize, Halt> {
    let (mut image, mut direction) = (vector::zeros(x.len()), vector::zeros(x.len()));
    let (enough, mut left, mut steepest) = (reduction * vector::norm(residual), f64::INFINITY, 0.0f64);
    for step in 0..most_steps {
        stop.check()?;
        if vector::norm(residual) <= enough {
            return Ok(step);
        }
        image.copy_from_slice(residual);
        precondition(&mut image);
        let before = std::mem::replace(&mut left, vector::inner(residual, &image));
        vector::blend(1.0, &image, left / before, &mut direction);
        product(&direction, &mut image);
        let energy = vector::inner(&direction, &image);
        let curvature = energy / vector::norm_squared(&direction);
        steepest = steepest.max(curvature);
        // A direction in the null space means that the system has no solution, and following it would diverge.
        if curvature.is_nan() || curvature <= FLAT * steepest {
            return Ok(step);
        }
        vector::add_scaled(left / energy, &direction, x);
        vector::add_scaled(-left / energy, &image, residual);
    }
    Ok(most_steps)
}

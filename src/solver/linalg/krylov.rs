//! Iterations that need only products with an operator.

use super::{Scalar, vector};
use crate::solver::operator::Operator;
use crate::solver::stop::{Halt, Stop};

/// Conjugate gradients on the normal equations (CGLS), from `x = 0`. Leaves the residual in `b` and returns `x`,
/// with whether it solves the problem to rounding. Gives up early once the residual is below `enough`.
pub fn least_squares<T: Scalar>(
    a: &dyn Operator<T>,
    b: &mut [T],
    enough: f64,
    stop: &Stop,
) -> Result<(Vec<T>, bool), Halt> {
    let (m, n) = a.shape();
    let (mut x, mut gradient, mut image) = (vector::zeros(n), vector::zeros(n), vector::zeros(m));
    a.adjoint(b, &mut gradient);
    let (mut direction, mut slope) = (gradient.clone(), vector::norm_squared(&gradient));
    let (enough, mut curvature) = (enough.max(1e-15 * vector::norm(b)), 0.0f64);
    for _ in 0..(10 * m.min(n) + 50).min(20_000) {
        stop.check()?;
        let misfit = vector::norm(b);
        if misfit <= enough || slope.sqrt() <= 1e-14 * curvature.sqrt() * misfit {
            return Ok((x, true));
        }
        a.apply(&direction, &mut image);
        let energy = vector::norm_squared(&image);
        if energy == 0.0 {
            return Ok((x, true));
        }
        curvature = curvature.max(energy / vector::norm_squared(&direction));
        vector::add_scaled(slope / energy, &direction, &mut x);
        vector::add_scaled(-slope / energy, &image, b);
        a.adjoint(b, &mut gradient);
        let previous = std::mem::replace(&mut slope, vector::norm_squared(&gradient));
        vector::blend(1.0, &gradient, slope / previous, &mut direction);
    }
    Ok((x, false))
}

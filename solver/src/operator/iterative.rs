//! Least squares and the norm, from products alone.

use crate::linalg::{Scalar, krylov, vector};
use crate::operator::Operator;
use crate::stop::{Halt, Stop};

/// A gradient below this share of `‖A‖·‖r‖` is rounding.
const FLAT: f64 = 1e-14;
/// The power method ends once a step adds less than this share. It takes some steps first, since a start that is
/// nearly orthogonal to the top rises slowly too.
const SETTLED: f64 = 3e-4;
const LEAST_POWER_STEPS: usize = 20;
const MOST_POWER_STEPS: usize = 200;
/// The power method errs from below, and a step size needs a value from above.
const MARGIN: f64 = 1.05;

/// Conjugate gradients on the normal equations (CGLS), which from `x = 0` tends to the least-norm solution.
pub struct Cgls<T> {
    pub x: Vec<T>,
    /// `b − Ax`.
    pub residual: Vec<T>,
    /// `Aᴴ` times the residual.
    pub gradient: Vec<T>,
    direction: Vec<T>,
    image: Vec<T>,
    /// The largest `‖Ap‖²/‖p‖²` seen.
    curvature: f64,
    /// A residual this small is rounding.
    floor: f64,
}

impl<T: Scalar> Cgls<T> {
    pub fn new(a: &dyn Operator<T>, x: Vec<T>, residual: Vec<T>) -> Self {
        let (gradient, floor) = (a.adjoint_of(&residual), krylov::ROUNDING * vector::norm(&residual));
        Self { x, direction: gradient.clone(), gradient, image: residual.clone(), residual, curvature: 0.0, floor }
    }

    /// A bound on the steps worth taking: in exact arithmetic the rank would do.
    pub fn most_steps(&self) -> usize {
        (10 * self.x.len().min(self.residual.len()) + 50).min(20_000)
    }

    /// Whether `x` minimises the residual to rounding.
    pub fn is_solved(&self) -> bool {
        let misfit = vector::norm(&self.residual);
        misfit <= self.floor || vector::norm(&self.gradient) <= FLAT * self.curvature.sqrt() * misfit
    }

    pub fn step(&mut self, a: &dyn Operator<T>) {
        a.apply(&self.direction, &mut self.image);
        let (energy, slope) = (vector::norm_squared(&self.image), vector::norm_squared(&self.gradient));
        if energy > 0.0 && slope > 0.0 {
            self.curvature = self.curvature.max(energy / vector::norm_squared(&self.direction));
            let length = vector::inner(&self.direction, &self.gradient) / energy;
            vector::add_scaled(length, &self.direction, &mut self.x);
            vector::add_scaled(-length, &self.image, &mut self.residual);
            a.adjoint(&self.residual, &mut self.gradient);
            vector::blend(1.0, &self.gradient, vector::norm_squared(&self.gradient) / slope, &mut self.direction);
        }
    }
}

/// The least-norm `x` that minimises `‖b − Ax‖`, and whether it does so to rounding. Leaves the residual in `b`.
pub fn least_squares<T: Scalar>(a: &dyn Operator<T>, b: &mut [T], stop: &Stop) -> Result<(Vec<T>, bool), Halt> {
    let mut cgls = Cgls::new(a, vector::zeros(a.shape().1), b.to_vec());
    for _ in 0..cgls.most_steps() {
        stop.check()?;
        if cgls.is_solved() {
            break;
        }
        cgls.step(a);
    }
    b.copy_from_slice(&cgls.residual);
    let is_solved = cgls.is_solved();
    Ok((cgls.x, is_solved))
}

/// `‖A‖²` with a small margin, by the power method: a step size, not a certificate. It is 1 for `A = 0`.
pub fn norm_squared<T: Scalar>(a: &dyn Operator<T>, stop: &Stop) -> Result<f64, Halt> {
    if let Some(bound) = a.frame_bound() {
        return Ok(bound);
    }
    let (m, n) = a.shape();
    let (mut image, mut estimate) = (vector::zeros(m), 0.0);
    let estimates = krylov::power_method(n, |x| {
        a.apply(x, &mut image);
        a.adjoint(&image, x);
    });
    for (step, next) in estimates.take(MOST_POWER_STEPS).enumerate() {
        stop.check()?;
        let before = std::mem::replace(&mut estimate, next);
        if step >= LEAST_POWER_STEPS && estimate - before <= SETTLED * estimate {
            break;
        }
    }
    Ok(if estimate > 0.0 { MARGIN * estimate } else { 1.0 })
}

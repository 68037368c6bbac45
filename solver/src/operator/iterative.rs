//! Least squares and the norm, from products alone.

use crate::linalg::{Scalar, vector};
use crate::operator::Operator;
use crate::stop::{Halt, Stop};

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
        let (gradient, floor) = (a.adjoint_of(&residual), 1e-15 * vector::norm(&residual));
        Self { x, direction: gradient.clone(), gradient, image: residual.clone(), residual, curvature: 0.0, floor }
    }

    /// A bound on the steps worth taking: in exact arithmetic the rank would do.
    pub fn most_steps(&self) -> usize {
        (10 * self.x.len().min(self.residual.len()) + 50).min(20_000)
    }

    /// Whether `x` minimises the residual to rounding.
    pub fn is_solved(&self) -> bool {
        let misfit = vector::norm(&self.residual);
        misfit <= self.floor || vector::norm(&self.gradient) <= 1e-14 * self.curvature.sqrt() * misfit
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
    let (mut x, mut image, mut estimate) = (vector::random(n, 1), vector::zeros(m), 0.0);
    vector::normalise(&mut x);
    for step in 0..200 {
        stop.check()?;
        a.apply(&x, &mut image);
        a.adjoint(&image, &mut x);
        let before = std::mem::replace(&mut estimate, vector::normalise(&mut x));
        if step >= 20 && estimate - before <= 3e-4 * estimate {
            break;
        }
    }
    Ok(if estimate > 0.0 { 1.05 * estimate } else { 1.0 })
}

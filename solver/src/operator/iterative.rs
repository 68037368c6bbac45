//! Least squares, the norm and the lengths of the columns, from products alone.

use crate::linalg::{Scalar, krylov, vector};
use crate::operator::{Layout, Operator};
use crate::stop::{Halt, Stop};

/// A gradient below this share of `‖A‖·‖r‖` is rounding.
pub const FLAT: f64 = 1e-14;
/// These many probes give the lengths of the columns within a factor of about two, which is enough to scale them.
const ROUGH_PROBES: u64 = 16;
/// A column of an operator that is below this share of the longest is the rounding of its products.
const EMPTY: f64 = 1e-14;
/// A random vector of entries up to 1 has a part this short in a null space with about this chance.
const RECOVERED: f64 = 1e-5;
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

/// A bound on the steps of a Krylov method that are worth taking: in exact arithmetic the rank would do.
pub fn most_steps(m: usize, n: usize) -> usize {
    (10 * m.min(n) + 50).min(20_000)
}

/// Estimates of the columns' lengths. For `u` of independent entries with mean 0, `E|Aᴴu|²` is their squares times
/// `E|u_i|²`.
pub fn probed_lengths<T: Scalar>(a: &dyn Operator<T>, probes: u64, stop: &Stop) -> Result<Vec<f64>, Halt> {
    let ((m, n), mut power) = (a.shape(), 0.0);
    let mut squares = vec![0.0; n];
    for seed in 0..probes {
        stop.check()?;
        // Near the unit circle, where the variance is least, but off it, so that equal entries never cancel.
        let u: Vec<T> = vector::random::<T>(m, seed).into_iter().map(|u| u.phase() + u.times(0.25)).collect();
        power += vector::norm_squared(&u) / m as f64;
        squares.iter_mut().zip(a.adjoint_of(&u)).for_each(|(sum, value)| *sum += value.square());
    }
    Ok(without_rounding(a, squares.iter().map(|sum| (sum / power).sqrt()).collect()))
}

/// `lengths`, with 0 for the columns that are only rounding.
pub fn without_rounding<T: Scalar>(a: &dyn Operator<T>, mut lengths: Vec<f64>) -> Vec<f64> {
    let rounding = if a.layout() == Layout::Implicit { EMPTY * vector::norm_max(&lengths) } else { 0.0 };
    lengths.iter_mut().filter(|length| **length <= rounding).for_each(|length| *length = 0.0);
    lengths
}

/// About the length of each column, for the cost of a few products.
pub fn rough_lengths<T: Scalar>(a: &dyn Operator<T>, stop: &Stop) -> Result<Vec<f64>, Halt> {
    match (a.layout(), a.centre()) {
        (Layout::Sparse, None) => Ok(a.column_lengths()),
        _ => probed_lengths(a, ROUGH_PROBES, stop),
    }
}

/// The factors that bring columns of these lengths to length 1; 0 for a column of zeros.
pub fn reciprocals(lengths: &[f64]) -> Vec<f64> {
    lengths.iter().map(|&length| if length > 0.0 { 1.0 / length } else { 0.0 }).collect()
}

/// `A·diag(factors)`, for an `A` that is only borrowed.
struct Rescaled<'a, T> {
    a: &'a dyn Operator<T>,
    factors: Vec<f64>,
}

impl<T: Scalar> Operator<T> for Rescaled<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.a.shape()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let mut x = x.to_vec();
        vector::scale_each(&self.factors, &mut x);
        self.a.apply(&x, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.a.adjoint(u, out);
        vector::scale_each(&self.factors, out);
    }

    fn cost(&self) -> usize {
        self.a.cost()
    }
}

impl<T: Scalar> Rescaled<'_, T> {
    /// Conjugate gradients on `b`, until they have solved it or their `x` `is_enough`.
    fn fit(&self, b: Vec<T>, is_enough: impl Fn(&[T]) -> bool, stop: &Stop) -> Result<Cgls<T>, Halt> {
        let (m, n) = self.shape();
        let mut cgls = Cgls::new(self, vector::zeros(n), b);
        cgls.curvature = 1.0;
        for _ in 0..most_steps(m, n) {
            stop.check()?;
            if cgls.is_solved() || is_enough(&cgls.x) {
                break;
            }
            cgls.step(self);
        }
        Ok(cgls)
    }
}

/// An `x` that minimises `‖b − Ax‖`, and whether it does so to rounding. Leaves the residual in `b`. It works on
/// columns scaled to length 1, so neither answer depends on their units.
pub fn least_squares<T: Scalar>(a: &dyn Operator<T>, b: &mut [T], stop: &Stop) -> Result<(Vec<T>, bool), Halt> {
    let scaled = Rescaled { a, factors: reciprocals(&rough_lengths(a, stop)?) };
    let mut cgls = scaled.fit(b.to_vec(), |_| false, stop)?;
    let is_solved = cgls.is_solved();
    b.copy_from_slice(&cgls.residual);
    vector::scale_each(&scaled.factors, &mut cgls.x);
    Ok((cgls.x, is_solved))
}

/// Whether the columns that are not zero are independent: whether a random `x` can be recovered from `Ax`.
pub fn are_independent<T: Scalar>(a: &dyn Operator<T>, lengths: &[f64], stop: &Stop) -> Result<bool, Halt> {
    if vector::nonzeros(lengths) > a.shape().0 {
        return Ok(false);
    }
    let (scaled, mut hidden) = (Rescaled { a, factors: reciprocals(lengths) }, vector::random::<T>(lengths.len(), 1));
    hidden.iter_mut().zip(lengths).filter(|(_, length)| **length == 0.0).for_each(|(x, _)| *x = T::ZERO);
    let is_recovered = |x: &[T]| vector::distance_squared(x, &hidden) <= RECOVERED * RECOVERED;
    Ok(is_recovered(&scaled.fit(scaled.image_of(&hidden), is_recovered, stop)?.x))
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

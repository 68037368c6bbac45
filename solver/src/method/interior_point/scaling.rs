//! The Nesterov–Todd scaling `W` of each cone, with `Wz = W⁻ᵀs = λ`, and the cones' Jordan algebra.
//!
//! Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010), sections 4 and 5.

use std::ops::Range;

use super::programme::{Programme, Rows};
use super::semidefinite::{self, Congruence};
use crate::linalg::simd::vectorised;
use crate::linalg::vector;

pub enum Local {
    /// Rows with no cone, and so no `λ`.
    Equations,
    Nonnegative,
    /// `W = η·[w₀, w₁ᵀ; w₁, I + w₁w₁ᵀ/(1 + w₀)]`.
    SecondOrder {
        eta: f64,
        w: Vec<f64>,
    },
    Semidefinite(Congruence),
}

pub struct Scaling {
    pub blocks: Vec<(Local, Range<usize>)>,
    /// `W⁻¹` on the rows where it is diagonal.
    pub inverse: Vec<f64>,
    pub lambda: Vec<f64>,
}

/// `√(x₀² − ‖x₁‖²)`, which is not finite outside the cone.
fn hyperbolic_norm(x: &[f64]) -> f64 {
    let tail = vector::norm(&x[1..]);
    ((x[0] - tail) * (x[0] + tail)).sqrt()
}

/// `x ← [w₀, −w₁ᵀ; −w₁, I + w₁w₁ᵀ/(1 + w₀)]·x·factor`, the rotation that takes `w` to the identity.
fn rotate(w: &[f64], factor: f64, x: &mut [f64]) {
    let (head, along) = (x[0], vector::dot(&w[1..], &x[1..]));
    x[0] = factor * (w[0] * head - along);
    vector::blend(factor * (along / (1.0 + w[0]) - head), &w[1..], factor, &mut x[1..]);
}

/// The identity of the cones, with 0 on the other rows. Its squared length is their degree.
pub fn identity(programme: &Programme) -> Vec<f64> {
    let mut e = vec![0.0; programme.h.len()];
    for (rows, run) in &programme.blocks {
        match *rows {
            Rows::Zero | Rows::Squared => {}
            Rows::Nonnegative => e[run.clone()].fill(1.0),
            Rows::SecondOrder => e[run.start] = 1.0,
            Rows::Semidefinite(order) => semidefinite::diagonal(order).for_each(|k| e[run.start + k] = 1.0),
        }
    }
    e
}

impl Scaling {
    /// An equation is given the compliance `shift`. `None` if rounding has taken `s` or `z` out of a cone.
    pub fn new(programme: &Programme, s: &[f64], z: &[f64], shift: f64) -> Option<Self> {
        let (mut inverse, mut lambda) = (vec![0.0; s.len()], vec![0.0; s.len()]);
        let block = |(rows, run): &(Rows, Range<usize>)| {
            let (s, z, inverse, lambda) =
                (&s[run.clone()], &z[run.clone()], &mut inverse[run.clone()], &mut lambda[run.clone()]);
            let local = match *rows {
                Rows::Zero | Rows::Squared => {
                    let compliance = programme.compliance[run.clone()].iter().map(|&d| if d > 0.0 { d } else { shift });
                    inverse.iter_mut().zip(compliance).for_each(|(inverse, d)| *inverse = d.sqrt().recip());
                    Local::Equations
                }
                Rows::Nonnegative => {
                    vectorised!(|_| for (((inverse, lambda), s), z) in inverse.iter_mut().zip(lambda).zip(s).zip(z) {
                        *inverse = (z / s).sqrt();
                        *lambda = *inverse * s;
                    });
                    Local::Nonnegative
                }
                Rows::SecondOrder => {
                    let (of_s, of_z) = (hyperbolic_norm(s), hyperbolic_norm(z));
                    let gamma = (0.5 + 0.5 * vector::dot(s, z) / (of_s * of_z)).sqrt();
                    let (mut w, eta) = (vector::scaled(0.5 / (gamma * of_s), s), (of_s / of_z).sqrt());
                    vector::axpy(-0.5 / (gamma * of_z), &z[1..], &mut w[1..]);
                    w[0] = (1.0 + vector::norm_squared(&w[1..])).sqrt();
                    let (s0, z0, size) = (s[0] / of_s, z[0] / of_z, (of_s * of_z).sqrt());
                    let share = size / (s0 + z0 + 2.0 * gamma);
                    vector::combine(share * (gamma + z0) / of_s, s, share * (gamma + s0) / of_z, z, lambda);
                    lambda[0] = size * gamma;
                    Local::SecondOrder { eta, w }
                }
                Rows::Semidefinite(order) => Local::Semidefinite(Congruence::new(order, s, z, lambda)?),
            };
            Some((local, run.clone()))
        };
        let blocks = programme.blocks.iter().map(block).collect::<Option<_>>()?;
        vector::norm_squared(&lambda).is_finite().then_some(Self { blocks, inverse, lambda })
    }

    /// `W⁻ᵀx` for a slack, or with `is_dual` `W⁻¹x` for a scaled multiplier.
    pub fn divide(&self, mut x: Vec<f64>, is_dual: bool) -> Vec<f64> {
        for (local, run) in &self.blocks {
            let x = &mut x[run.clone()];
            match local {
                Local::Equations | Local::Nonnegative => vector::scale_each(&self.inverse[run.clone()], x),
                Local::SecondOrder { eta, w } => rotate(w, 1.0 / eta, x),
                Local::Semidefinite(congruence) => congruence.apply(x, is_dual),
            }
        }
        x
    }

    /// The `x` with `λ∘x = target·e − a∘b`.
    pub fn correction(&self, target: f64, a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; a.len()];
        for (local, run) in &self.blocks {
            let (lambda, a, b, out) =
                (&self.lambda[run.clone()], &a[run.clone()], &b[run.clone()], &mut out[run.clone()]);
            match local {
                Local::Equations => {}
                Local::Nonnegative => {
                    vectorised!(|_| for (((out, a), b), lambda) in out.iter_mut().zip(a).zip(b).zip(lambda) {
                        *out = (target - a * b) / lambda;
                    })
                }
                Local::SecondOrder { .. } => {
                    vector::combine(-a[0], b, -b[0], a, out);
                    let head = target - vector::dot(a, b);
                    out[0] =
                        (lambda[0] * head - vector::dot(&lambda[1..], &out[1..])) / hyperbolic_norm(lambda).powi(2);
                    vector::blend(-out[0] / lambda[0], &lambda[1..], 1.0 / lambda[0], &mut out[1..]);
                }
                Local::Semidefinite(congruence) => congruence.correction(target, a, b, out),
            }
        }
        out
    }

    /// The least eigenvalue of `d` relative to `λ`: `λ + αd` leaves the cones at `α = −1/least`.
    pub fn least_eigenvalue(&self, d: &[f64]) -> f64 {
        let least = |(local, run): &(Local, Range<usize>)| {
            let (lambda, d) = (&self.lambda[run.clone()], &d[run.clone()]);
            match local {
                Local::Equations => f64::INFINITY,
                Local::Nonnegative => d
                    .iter()
                    .zip(lambda)
                    .map(|(d, lambda)| d / lambda)
                    .fold(f64::INFINITY, |a, b| if b < a { b } else { a }),
                Local::SecondOrder { .. } => {
                    let (size, mut d) = (hyperbolic_norm(lambda), d.to_vec());
                    rotate(&vector::scaled(1.0 / size, lambda), 1.0 / size, &mut d);
                    d[0] - vector::norm(&d[1..])
                }
                Local::Semidefinite(congruence) => congruence.least_eigenvalue(d),
            }
        };
        self.blocks.iter().map(least).fold(f64::INFINITY, f64::min)
    }
}

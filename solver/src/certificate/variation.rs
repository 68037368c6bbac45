//! The certificate of `½‖y − Ax‖² + λ·TV(x)`.
//!
//! A dual point is a `u` and a field `p` with `|p| ≤ λ` at every pixel and `Aᴴu = ∇ᵀp`; its value is
//! `Re⟨u, y⟩ − ½‖u‖²`. With `A = I` any such field gives `u = ∇ᵀp`. Otherwise `u` is the residual, less the part that
//! would give `Aᴴu` a mean, a Poisson solve corrects the field, and both are scaled into the bound.

use std::cell::OnceCell;
use std::f64::consts::PI;
use std::sync::Arc;

use super::dual::dual_value;
use super::{Certifier, Iterate};
use crate::Status;
use crate::certificate::Certificate;
use crate::function::{Function, PointwiseBall, Squared, Support};
use crate::linalg::{Scalar, vector};
use crate::operator::{Cosine, Gradient, Grid, Operator, Shared};

#[derive(Clone)]
pub struct Variation<T> {
    pub grid: Grid,
    /// `None` for the identity.
    pub a: Option<Shared<T>>,
    pub y: Arc<[T]>,
    pub ball: PointwiseBall,
}

impl<T: Scalar> Variation<T> {
    pub fn gradient(&self) -> Gradient {
        Gradient::padded(self.grid)
    }

    fn residual(&self, x: &[T]) -> Vec<T> {
        let mut residual = self.a.as_ref().map_or_else(|| x.to_vec(), |a| a.image_of(x));
        vector::blend(1.0, &self.y, -1.0, &mut residual);
        residual
    }

    fn objective(&self, x: &[T]) -> f64 {
        0.5 * vector::norm_squared(&self.residual(x)) + self.ball.conjugate(&self.gradient().image_of(x), 1.0)
    }

    /// Corrects `field` by the least change that makes `∇ᵀfield = target`. The cosines diagonalise `∇ᵀ∇`.
    fn match_divergence(&self, cosine: &Cosine, target: &[T], field: &mut [T]) {
        let Grid { height, width } = self.grid;
        let eigenvalues = |length: usize| {
            (0..length).map(|k| 4.0 * (PI * k as f64 / (2 * length) as f64).sin().powi(2)).collect::<Vec<_>>()
        };
        let (down, across, mut missing) = (eigenvalues(height), eigenvalues(width), self.gradient().adjoint_of(field));
        vector::blend(1.0, target, -1.0, &mut missing);
        let mut spectrum = cosine.image_of(&missing);
        spectrum.iter_mut().enumerate().for_each(|(k, value)| {
            *value = if k == 0 { T::ZERO } else { value.over(down[k / width] + across[k % width]) }
        });
        vector::add_scaled(1.0, &self.gradient().image_of(&cosine.adjoint_of(&spectrum)), field);
    }
}

/// Where an iterate holds the image and the field.
#[derive(Clone, Copy)]
pub enum Arrangement {
    /// Its point is the field, and its residual the image.
    Dual,
    /// Its point is the image, and its dual ends with the field over minus this factor.
    Primal(f64),
}

pub struct VariationCertifier<T> {
    problem: Variation<T>,
    arrangement: Arrangement,
    /// Planned only if there is an `A`.
    cosine: OnceCell<Cosine>,
    /// `A` times the constant image, at length 1.
    flat: Vec<T>,
    at_zero: f64,
    objective: f64,
    pub x: Vec<T>,
    least: f64,
    pub u: Vec<T>,
    pub field: Vec<T>,
    dual: f64,
}

impl<T: Scalar> VariationCertifier<T> {
    pub fn new(problem: Variation<T>, arrangement: Arrangement, x: Vec<T>) -> Self {
        let ones = vec![T::ONE; x.len()];
        let mut flat = problem.a.as_ref().map_or(Vec::new(), |a| a.image_of(&ones));
        let size = problem.a.as_ref().map_or(0.0, |a| vector::norm(&a.image_of(&vector::random(x.len(), 1))));
        if vector::normalise(&mut flat) <= 1e-13 * size {
            flat.clear();
        }
        let (objective, field) = (problem.objective(&x), vector::zeros(problem.gradient().outputs()));
        let (cosine, u) = (OnceCell::new(), vector::zeros(problem.y.len()));
        let at_zero = 0.5 * vector::norm_squared(&problem.y);
        Self { problem, arrangement, cosine, flat, at_zero, objective, x, least: objective, u, field, dual: 0.0 }
    }

    fn certificate(&self, objective: f64) -> Certificate {
        Certificate::certified(objective, self.dual, 0.0, self.at_zero)
    }

    fn offer_primal(&mut self, x: &[T]) {
        self.objective = self.problem.objective(x);
        if self.objective < self.least {
            self.least = self.objective;
            self.x.copy_from_slice(x);
        }
    }

    fn offer_dual(&mut self, x: &[T], mut field: Vec<T>) {
        let problem = &self.problem;
        problem.ball.prox(&mut field, 0.0);
        let u = match &problem.a {
            None => problem.gradient().adjoint_of(&field),
            Some(a) => {
                let mut u = problem.residual(x);
                vector::axpy(-vector::dot(&self.flat, &u), &self.flat, &mut u);
                // Clipping and correcting in turn brings the field nearer its bound than scaling alone would.
                let target = a.adjoint_of(&u);
                for _ in 0..2 {
                    problem.ball.prox(&mut field, 0.0);
                    problem.match_divergence(
                        self.cosine.get_or_init(|| Cosine::new(problem.grid)),
                        &target,
                        &mut field,
                    );
                }
                u
            }
        };
        let (scale, dual) = dual_value(&problem.y, &Squared, &u, &Support::new(Arc::new(problem.ball)), &field);
        if dual > self.dual {
            (self.u, self.field, self.dual) = (vector::scaled(scale, &u), vector::scaled(scale, &field), dual);
        }
    }
}

impl<T: Scalar> Certifier<T> for VariationCertifier<T> {
    fn offer(&mut self, iterate: &Iterate<T>, is_routine: bool) -> Option<Status> {
        let (x, field, factor) = match self.arrangement {
            Arrangement::Dual => (iterate.residual?, iterate.x, 1.0),
            Arrangement::Primal(factor) => (iterate.x, &iterate.dual?[self.u.len()..], -factor),
        };
        self.offer_primal(x);
        if is_routine {
            self.offer_dual(x, vector::scaled(factor, field));
        }
        None
    }

    fn current(&self) -> Certificate {
        self.certificate(self.objective)
    }

    fn best(&self) -> Certificate {
        self.certificate(self.least)
    }
}

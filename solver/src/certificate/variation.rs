//! The certificate of `½‖y − Ax‖² + λ·TV(x)`.
//!
//! A dual point is a `u` and a field `p` with `|p| ≤ λ` at every pixel and `Aᴴu = ∇ᵀp`; its value is
//! `Re⟨u, y⟩ − ½‖u‖²`. Under `x ≥ 0`, `Aᴴu ≤ ∇ᵀp` is enough. With `A = I` and no such bound, any field gives
//! `u = ∇ᵀp`. Otherwise `u` is the residual, less the part that would give `Aᴴu` a mean, Poisson solves correct the
//! field, and both are scaled into the bound.

use std::sync::Arc;

use super::dual::dual_value;
use super::{Certifier, Iterate};
use crate::Status;
use crate::certificate::Certificate;
use crate::function::{Function, PointwiseBall, Squared, Support};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::{Scalar, vector};
use crate::operator::{Cosine, Gradient, Operator, Shared};

/// Clipping and correcting in turn brings the field nearer its bound than scaling alone would. There are as many rounds
/// as cost about what two products with `A` do, within this range, and all but the last are over-relaxed.
const ROUNDS: [usize; 2] = [4, 16];
const RELAXATION: f64 = 1.7;
/// A pixel below this share of the largest is at its bound, which an interior point never quite reaches.
const AT_BOUND: f64 = 1e-7;

#[derive(Clone)]
pub struct Variation<T> {
    /// Padded. The channels of `x` lie end to end.
    pub gradient: Gradient,
    /// `None` for the identity, with no sign constraint.
    pub a: Option<Shared<T>>,
    pub y: Arc<[T]>,
    pub ball: PointwiseBall,
    pub nonnegative: bool,
}

impl<T: Scalar> Variation<T> {
    pub fn residual(&self, x: &[T]) -> Vec<T> {
        let mut residual = self.a.as_ref().map_or_else(|| x.to_vec(), |a| a.image_of(x));
        vector::blend(1.0, &self.y, -1.0, &mut residual);
        residual
    }

    /// `λ·TV(x)`.
    pub fn penalty(&self, x: &[T]) -> f64 {
        let of_band = |_, differences: &mut [T], ()| self.ball.conjugate(differences, 1.0);
        self.gradient.map_bands(x, std::iter::repeat(()), of_band).iter().sum()
    }

    fn objective(&self, x: &[T]) -> f64 {
        let image = self.a.as_ref().map(|a| a.image_of(x));
        0.5 * vector::distance_squared(&self.y, image.as_deref().unwrap_or(x)) + self.penalty(x)
    }
}

/// What it takes to make `∇ᵀp` meet `Aᴴu`. The cosines diagonalise `∇ᵀ∇`, whose null space is each channel's constants.
struct Repair<T> {
    a: Shared<T>,
    cosine: Cosine,
    inverse_eigenvalues: Vec<f64>,
    /// `A` times each constant, and `Aᴴ` times that.
    flats: Vec<[Vec<T>; 2]>,
    /// Of their Gram matrix, without those that `A` does not see.
    factor: Cholesky<T>,
}

impl<T: Scalar> Repair<T> {
    fn new(a: Shared<T>, gradient: Gradient) -> Self {
        let (n, pixels) = (gradient.inputs(), gradient.grid.size());
        let flat = |channel: usize| {
            let image = a.image_of(&Vec::from_iter((0..n).map(|j| T::from(f64::from(j / pixels == channel)))));
            let back = a.adjoint_of(&image);
            [image, back]
        };
        let flats = Vec::from_iter((0..gradient.channels).map(flat));
        let (size, mut factor) = (vector::norm(&a.image_of(&vector::random(n, 1))), Cholesky::new());
        for k in (0..flats.len()).filter(|&k| vector::norm(&flats[k][0]) > 1e-13 * size) {
            factor.push(k, |i, j| vector::dot(&flats[i][0], &flats[j][0]));
        }
        let inverse_eigenvalues =
            gradient.eigenvalues().iter().map(|&value| if value > 0.0 { value.recip() } else { 0.0 }).collect();
        Self { a, cosine: Cosine::new(gradient.grid), inverse_eigenvalues, flats, factor }
    }

    fn apply(&self, problem: &Variation<T>, x: &[T], u: &mut [T], field: &mut [T]) {
        let (gradient, mut back) = (problem.gradient, self.a.adjoint_of(u));
        // A slack has a mean, which only a constant that A sees can make up for.
        let has_slack = problem.nonnegative && self.factor.members().len() == self.flats.len();
        let bound = AT_BOUND * vector::norm_max(x);
        let rounds =
            (2 * self.a.cost() / (gradient.channels * gradient.grid.transform_cost())).clamp(ROUNDS[0], ROUNDS[1]);
        let (mut excess, mut change) = (vector::zeros(x.len()), vector::zeros(field.len()));
        for round in 1..=rounds {
            problem.ball.prox(field, 0.0);
            gradient.adjoint(field, &mut excess);
            vector::add_scaled(-1.0, &back, &mut excess);
            if has_slack {
                excess
                    .iter_mut()
                    .zip(x)
                    .filter(|(_, x)| x.re() <= bound)
                    .for_each(|(e, _)| *e = T::from(e.re().min(0.0)));
            }
            let mut shifts = Vec::from_iter(
                excess.chunks_exact(gradient.grid.size()).map(|channel| channel.iter().copied().sum::<T>()),
            );
            self.factor.solve_scattered(&mut shifts);
            for ([image, flat], shift) in self.flats.iter().zip(shifts) {
                vector::axpy(shift, image, u);
                vector::axpy(shift, flat, &mut back);
                vector::axpy(-shift, flat, &mut excess);
            }
            self.cosine.transform(false, &mut excess);
            vector::scale_each(&self.inverse_eigenvalues, &mut excess);
            self.cosine.transform(true, &mut excess);
            gradient.apply(&excess, &mut change);
            vector::add_scaled(if round == rounds { -1.0 } else { -RELAXATION }, &change, field);
        }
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
    repair: Option<Repair<T>>,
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
        let (objective, field) = (problem.objective(&x), vector::zeros(problem.gradient.outputs()));
        let (repair, u) = (problem.a.clone().map(|a| Repair::new(a, problem.gradient)), vector::zeros(problem.y.len()));
        let at_zero = 0.5 * vector::norm_squared(&problem.y);
        Self { problem, arrangement, repair, at_zero, objective, x, least: objective, u, field, dual: 0.0 }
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

    /// `u` is the method's own estimate, if it has one.
    fn offer_dual(&mut self, x: &[T], u: Option<&[T]>, mut field: Vec<T>) {
        let problem = &self.problem;
        let u = match &self.repair {
            None => {
                problem.ball.prox(&mut field, 0.0);
                problem.gradient.adjoint_of(&field)
            }
            Some(repair) => {
                let mut u = u.map_or_else(|| problem.residual(x), <[T]>::to_vec);
                repair.apply(problem, x, &mut u, &mut field);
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
            self.offer_dual(
                x,
                iterate.dual.filter(|_| factor < 0.0).map(|dual| &dual[..self.u.len()]),
                vector::scaled(factor, field),
            );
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

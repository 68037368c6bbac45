//! Accelerated mirror descent on a simplex, with the entropy kernel.
//!
//! Tseng, "On accelerated proximal gradient methods for convex-concave optimization" (2008), with the search for `L`
//! of Nesterov, "Universal gradient methods for convex optimization problems" (2015). With weights `La² = S + a`,
//! `S` their sum so far, and `θ = a/(S + a)`:
//!
//! ```text
//! r = y − A((1 − θ)x + θz)      z ∝ z·exp(a·Aᵀr)      x = (1 − θ)x + θz
//! ```
//!
//! The error is at most `8·L·log(n)/k²`, where `L` is the largest squared length of a column: it does not grow with
//! `‖A‖`. The same weights on `r` give the dual point.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Class, Simplex};
use crate::linalg::{Scalar, vector};
use crate::method::needs::Refusal;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("mirror", "Accelerated mirror descent with the entropy kernel.", &[], |terms, _| {
        terms.squared()?;
        let Class::Simplex(Simplex { total }) = terms.penalty.class() else {
            return Err(Refusal::Needs("needs a simplex for g"));
        };
        start(move |setup| Mirror::new(setup, total))
    })
}

pub struct Mirror<T> {
    model: Model<T>,
    total: f64,
    curvature: f64,
    /// `S`.
    weight: f64,
    x: Vec<T>,
    residual: Vec<T>,
    /// `log(z/total)`, and `y − Az`.
    logs: Vec<f64>,
    z_residual: Vec<T>,
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Mirror<T> {
    fn new(Setup { model, x, .. }: Setup<T>, total: f64) -> Result<Self, Halt> {
        let n = x.len() as f64;
        // The kernel cannot revive a zero, so a start is mixed with the centre.
        let x: Vec<T> = x.iter().map(|x| T::from(0.999 * x.re() + 0.001 * total / n)).collect();
        let residual = model.residual_of(&x);
        let correlation = model.a.adjoint_of(&residual);
        Ok(Self {
            model: model.clone(),
            total,
            curvature: (total * vector::norm_max(&correlation) / 8.0).max(f64::MIN_POSITIVE.sqrt()),
            weight: 0.0,
            logs: x.iter().map(|x| (x.re() / total).ln()).collect(),
            x,
            z_residual: residual.clone(),
            dual: residual.clone(),
            residual,
            correlation,
        })
    }
}

impl<T: Scalar> Method<T> for Mirror<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (mut ahead, floor) = (self.residual.clone(), 1e-28 * vector::norm_squared(&self.model.y));
        loop {
            stop.check()?;
            let a = (1.0 + (1.0 + 4.0 * self.curvature * self.weight).sqrt()) / (2.0 * self.curvature);
            let theta = a / (self.weight + a);
            vector::combine(1.0 - theta, &self.residual, theta, &self.z_residual, &mut ahead);
            let descent = self.model.a.adjoint_of(&ahead);
            let mut logs: Vec<f64> =
                self.logs.iter().zip(&descent).map(|(log, descent)| log + a * self.total * descent.re()).collect();
            let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let level = top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln();
            logs.iter_mut().for_each(|log| *log -= level);
            // Far enough down, exp is subnormal and slow.
            let z: Vec<T> = logs.iter().map(|log| T::from(self.total * log.max(-300.0).exp())).collect();
            let z_residual = self.model.residual_of(&z);

            // The Kullback–Leibler divergence, term by term so that each is nonnegative.
            let term =
                |(new, old): (&f64, &f64)| new.max(-300.0).exp() * ((old - new).min(300.0).exp_m1() - (old - new));
            let divergence: f64 = logs.iter().zip(&self.logs).map(term).sum();
            let moved = vector::distance_squared(&z_residual, &self.z_residual);
            if moved > floor && 0.5 * moved > self.curvature * divergence {
                self.curvature *= 2.0;
                continue;
            }
            let pairs = [
                (&z, &mut self.x),
                (&z_residual, &mut self.residual),
                (&ahead, &mut self.dual),
                (&descent, &mut self.correlation),
            ];
            pairs.into_iter().for_each(|(new, mean)| vector::blend(theta, new, 1.0 - theta, mean));
            self.curvature *= if moved > floor { 0.9 } else { 1.0 };
            (self.logs, self.z_residual, self.weight) = (logs, z_residual, self.weight + a);
            return Ok(Step::Moved);
        }
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x)
            .with_residual(&self.residual)
            .with_penalty_value(0.0)
            .with_dual(&self.dual, &self.correlation)
    }

    fn details(&self) -> Details {
        vec![("curvature", self.curvature)]
    }
}

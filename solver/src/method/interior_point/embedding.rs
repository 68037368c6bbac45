//! Mehrotra's predictor and corrector, on the homogeneous self-dual embedding of a [`Programme`].
//!
//! Andersen, Roos and Terlaky, "On implementing a primal-dual interior-point method for conic quadratic optimization"
//! (2003); with a quadratic term, Goulart and Chen, "Clarabel" (2024). With `D` the compliances, it drives to 0
//!
//! ```text
//! r_v = Gᵀz + qτ      r_z = Gv + s − Dz − hτ      r_τ = κ + ⟨q, v⟩ + ⟨h, z⟩ + zᵀDz/τ      μ = (⟨s, z⟩ + τκ)/(degree + 1)
//! ```
//!
//! `(v, z)/τ` tends to a solution. Where there is none `τ` tends to 0, and `(v, z)` to a ray that proves it.

use super::normal::NormalEquations;
use super::programme::{Programme, Rows};
use super::scaling::{self, Scaling};
use crate::linalg::vector;
use crate::stop::{Halt, Stop};

/// The share of the way to the boundary that a full step goes. A short one keeps further off.
const NEAREST: f64 = 0.99;
const FURTHEST: f64 = 0.9;
/// An equation weighs this much more in the normal equations than an inequality that is tight.
const EQUATION_WEIGHT: f64 = 1e4;
/// A QR factor bears far more. But the multipliers of dependent equations are rounding over the shift.
const SHARP_EQUATION_WEIGHT: f64 = 1e12;
const LEAST_SHIFT: f64 = 1e-19;
/// A solve is refined until it leaves this share of the residual that it is to remove, or of the accuracy sought.
const REFINED: f64 = 1e-3;
const MOST_REFINEMENTS: usize = 6;
/// The method has failed after this many steps in a row that do not lower `μ` by a tenth.
const MOST_IDLE_STEPS: usize = 5;

#[derive(Clone)]
struct Point {
    v: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    tau: f64,
    kappa: f64,
}

/// A solution of `Gᵀz = b_v` and `Gv − (WᵀW + D)z = b_z`.
struct Solved {
    v: Vec<f64>,
    z: Vec<f64>,
    /// `Gv` and `Wz`.
    image: Vec<f64>,
    scaled: Vec<f64>,
    /// The length of what is left of both equations.
    error: f64,
}

pub struct Embedding {
    pub programme: Programme,
    normal: NormalEquations,
    identity: Vec<f64>,
    point: Point,
    /// Of `point`, once the first step has begun.
    scaling: Option<Scaling>,
    /// The relative error below which the caller has no use for more digits.
    accuracy: f64,
    idle: usize,
    /// The largest of the relative gap and the two relative residuals, as the last step began and as it then shrank.
    pub error: f64,
    pub step_length: f64,
}

impl Embedding {
    pub fn new(programme: Programme, normal: NormalEquations, accuracy: f64) -> Self {
        let identity = scaling::identity(&programme);
        let point =
            Point { v: vec![0.0; programme.q.len()], s: identity.clone(), z: identity.clone(), tau: 1.0, kappa: 1.0 };
        Self {
            programme,
            normal,
            identity,
            point,
            scaling: None,
            accuracy,
            idle: 0,
            error: f64::INFINITY,
            step_length: 0.0,
        }
    }

    /// Starts again, to find any multipliers that meet `Gᵀz + q = 0`.
    pub fn seek_multipliers(&mut self) {
        self.programme.h.clone_from(&self.identity);
        self.point = Point {
            v: vec![0.0; self.point.v.len()],
            s: self.identity.clone(),
            z: self.identity.clone(),
            tau: 1.0,
            kappa: 1.0,
        };
        (self.scaling, self.idle, self.error) = (None, 0, f64::INFINITY);
    }

    /// The work of a step.
    pub fn cost(&self) -> usize {
        self.normal.cost
    }

    pub fn variables(&self) -> Vec<f64> {
        vector::scaled(1.0 / self.point.tau, &self.point.v)
    }

    pub fn multipliers(&self) -> Vec<f64> {
        vector::scaled(1.0 / self.point.tau, &self.point.z)
    }

    /// Whether `z` is a ray, to well within what a proof asks, along which the dual objective grows for ever.
    pub fn has_no_feasible_point(&self) -> bool {
        let Point { z, tau, kappa, .. } = &self.point;
        let gain = -vector::dot(&self.programme.h, z) / vector::norm(&self.programme.h);
        let slack = z.iter().zip(&self.programme.compliance).map(|(z, d)| (z * d).abs()).fold(0.0, f64::max);
        tau < kappa && vector::norm(&self.programme.adjoint(z)).max(slack) < 1e-10 * gain
    }

    fn mu(&self, point: &Point) -> f64 {
        (vector::dot(&point.s, &point.z) + point.tau * point.kappa) / (vector::norm_squared(&self.identity) + 1.0)
    }

    fn scaling_at(&self, point: &Point) -> Option<Scaling> {
        // A tight inequality weighs z/s = z²/μ, and z is about τ or, along a ray, κ.
        let shift = (self.mu(point) / point.tau.max(point.kappa).powi(2)).min(1.0);
        let shift = if self.normal.is_sharp() {
            (shift / SHARP_EQUATION_WEIGHT).max(LEAST_SHIFT)
        } else {
            shift / EQUATION_WEIGHT
        };
        Scaling::new(&self.programme, &point.s, &point.z, shift).filter(|_| shift > 0.0)
    }

    /// `scaled` is `W⁻ᵀb_z`. The equations' shift and the factor's rounding are refined away, down to `goal`.
    fn solve(&self, scaling: &Scaling, b_v: &[f64], scaled: Vec<f64>, goal: f64) -> Solved {
        let p = &self.programme;
        let equations = || p.blocks.iter().filter(|(rows, _)| *rows == Rows::Zero).flat_map(|(_, run)| run.clone());
        let once = |mut v: Vec<f64>, b: Option<&[f64]>| {
            b.inspect(|b| vector::axpy(1.0, &p.adjoint(&scaling.divide(b.to_vec(), true)), &mut v));
            self.normal.solve(p, &mut v);
            let image = p.apply(&v);
            let mut scaled = scaling.divide(image.clone(), false);
            b.inspect(|b| vector::axpy(-1.0, b, &mut scaled));
            Solved { v, z: scaling.divide(scaled.clone(), true), image, scaled, error: 0.0 }
        };
        let left = |solved: &mut Solved| {
            let (mut of_v, mut of_z, mut squares) = (p.adjoint(&solved.z), None, 0.0);
            vector::blend(1.0, b_v, -1.0, &mut of_v);
            for i in equations() {
                let left = scaled[i] / scaling.inverse[i] - solved.image[i];
                of_z.get_or_insert_with(|| vec![0.0; scaled.len()])[i] = left * scaling.inverse[i];
                squares += left * left;
            }
            solved.error = (vector::norm_squared(&of_v) + squares).sqrt();
            (of_v, of_z)
        };
        let mut solved = once(b_v.to_vec(), Some(&scaled));
        let mut rest = left(&mut solved);
        for _ in 0..MOST_REFINEMENTS {
            if solved.error <= goal {
                break;
            }
            let mut next = once(rest.0, rest.1.as_deref());
            let parts = [
                (&solved.v, &mut next.v),
                (&solved.z, &mut next.z),
                (&solved.image, &mut next.image),
                (&solved.scaled, &mut next.scaled),
            ];
            parts.into_iter().for_each(|(old, new)| vector::axpy(1.0, old, new));
            rest = left(&mut next);
            let is_slow = next.error.is_nan() || next.error > 0.5 * solved.error;
            solved = if next.error < solved.error { next } else { solved };
            if is_slow {
                break;
            }
        }
        solved
    }

    /// A `v` with `Gv = 0` and `⟨q, v⟩ < 0`, as dependent equations that contradict each other give. The factor leaves
    /// such directions out, so no step would follow it.
    fn free_ray(&self, scaling: &Scaling) -> Option<Vec<f64>> {
        let p = &self.programme;
        let times = |v: &[f64]| p.adjoint(&scaling.divide(scaling.divide(p.apply(v), false), true));
        let mut reached = p.q.clone();
        self.normal.solve(p, &mut reached);
        let mut ray = times(&reached);
        vector::axpy(-1.0, &p.q, &mut ray);
        if vector::norm(&ray) <= 1e-8 * vector::norm(&p.q) {
            return None;
        }
        for _ in 0..2 {
            let mut seen = times(&ray);
            self.normal.solve(p, &mut seen);
            vector::axpy(-1.0, &seen, &mut ray);
        }
        let drop = -vector::dot(&p.q, &ray) / vector::norm(&p.q);
        (drop > 1e-8 * vector::norm(&ray) && vector::norm(&p.apply(&ray)) < 1e-10 * drop).then_some(ray)
    }

    /// Takes a step. Returns false if rounding allows no more.
    pub fn step(&mut self, stop: &Stop) -> Result<bool, Halt> {
        let (direction, mut length) = loop {
            let Some(scaling) = self.scaling.take().or_else(|| self.scaling_at(&self.point)) else { return Ok(false) };
            let found = if self.normal.factor(&self.programme, &scaling, stop)? {
                if let Some(ray) = (self.step_length == 0.0).then(|| self.free_ray(&scaling)).flatten() {
                    self.point.v = ray;
                    return Ok(false);
                }
                Some(self.direction(&scaling, stop)?)
            } else {
                None
            };
            if found.as_ref().is_some_and(|found| found.2) || !self.normal.sharpen() {
                let Some((direction, length, _)) = found else { return Ok(false) };
                break (direction, length);
            }
        };
        // The step may leave a cone by rounding, or by a misjudged eigenvalue.
        for _ in 0..MOST_IDLE_STEPS {
            let mut next = self.point.clone();
            for (change, part) in
                [(&direction.v, &mut next.v), (&direction.s, &mut next.s), (&direction.z, &mut next.z)]
            {
                vector::axpy(length, change, part);
            }
            (next.tau, next.kappa) = (next.tau + length * direction.tau, next.kappa + length * direction.kappa);
            stop.check()?;
            self.scaling = self.scaling_at(&next).filter(|_| vector::norm(&next.v).is_finite());
            if self.scaling.is_some() {
                let fall = self.mu(&next) / self.mu(&self.point);
                self.idle = if fall < 0.9 { 0 } else { self.idle + 1 };
                self.error *= fall.max(1.0 - length) * (self.point.tau / next.tau).max(1.0);
                (self.point, self.step_length) = (next, length);
                return Ok(self.idle < MOST_IDLE_STEPS && self.mu(&self.point) > f64::EPSILON.powi(2));
            }
            length *= 0.7;
        }
        Ok(false)
    }

    /// The combined direction, how far to follow it, and whether its solves were as accurate as they were asked to be.
    fn direction(&mut self, scaling: &Scaling, stop: &Stop) -> Result<(Point, f64, bool), Halt> {
        let (p, lambda, mu) = (&self.programme, &scaling.lambda, self.mu(&self.point));
        let &Point { ref v, ref s, ref z, tau, kappa } = &self.point;
        let (mut r_v, mut r_z, mut dz_cost) = (p.adjoint(z), p.apply(v), z.clone());
        vector::axpy(tau, &p.q, &mut r_v);
        vector::scale_each(&p.compliance, &mut dz_cost);
        let squares = vector::dot(&dz_cost, z) / tau;
        for (factor, term) in [(1.0, s), (-1.0, &dz_cost), (-tau, &p.h)] {
            vector::axpy(factor, term, &mut r_z);
        }
        vector::blend(1.0, &p.h, 2.0 / tau, &mut dz_cost);
        // r_τ from the other two, as its own terms cancel.
        let r_tau = kappa + (vector::dot(v, &r_v) - vector::dot(z, &r_z) + vector::dot(s, z)) / tau;
        let objective = (vector::dot(&p.q, v) + 0.5 * squares).abs().max(f64::EPSILON * tau);
        let residual = vector::norm(&r_v).max(vector::norm(&r_z));
        let error = (vector::dot(s, z) / (tau * objective)).max(residual / tau);
        let goal = REFINED * residual.min(mu / tau.max(kappa)).max(self.accuracy * REFINED * tau);

        // The direction is affine in dτ. Less the point itself over τ, the part that goes with dτ has small right-hand
        // sides, −r_v/τ and (2s − r_z)/τ, and those are the predictor's plus s, over τ.
        let scaled_r = scaling.divide(r_z.clone(), false);
        let solve = |shrink: f64, target: &[f64]| {
            let mut b = vector::scaled(-shrink, &scaled_r);
            vector::axpy(-1.0, target, &mut b);
            self.solve(scaling, &vector::scaled(-shrink, &r_v), b, goal)
        };
        let along_tau = solve(1.0, &vector::scaled(-2.0, lambda));
        stop.check()?;
        let cost = |solved: &Solved| vector::dot(&p.q, &solved.v) + vector::dot(&dz_cost, &solved.z);
        let slope = (cost(&along_tau) + r_tau - 2.0 * kappa) / tau;
        let complete = |solved: &mut Solved, shrink: f64, target: &[f64], of_kappa: f64| {
            let d_tau = (-shrink * r_tau - of_kappa - cost(solved)) / slope;
            let share = d_tau / tau;
            vector::axpy(share, &along_tau.scaled, &mut solved.scaled);
            vector::axpy(share, lambda, &mut solved.scaled);
            let mut scaled_s = target.to_vec();
            vector::axpy(-1.0, &solved.scaled, &mut scaled_s);
            let d_kappa = of_kappa - kappa * share;
            let least =
                [scaling.least_eigenvalue(&scaled_s), scaling.least_eigenvalue(&solved.scaled), share, d_kappa / kappa];
            (scaled_s, d_tau, d_kappa, 1.0 / least.iter().fold(0.0f64, |most, value| most.max(-value)))
        };

        let mut target = vector::scaled(-1.0, lambda);
        let mut predictor = solve(1.0, &target);
        let (scaled_s, d_tau, d_kappa, reach) = complete(&mut predictor, 1.0, &target, -kappa);
        stop.check()?;
        let sigma = (1.0 - reach.min(1.0)).powi(3).max(1e-4);
        vector::axpy(1.0, &scaling.correction(sigma * mu, &scaled_s, &predictor.scaled), &mut target);
        let mut solved = solve(1.0 - sigma, &target);
        let of_kappa = (sigma * mu - d_tau * d_kappa) / tau - kappa;
        let (_, d_tau, d_kappa, reach) = complete(&mut solved, 1.0 - sigma, &target, of_kappa);

        let (share, is_accurate) = (d_tau / tau, solved.error.max(along_tau.error) <= goal / REFINED / 10.0);
        for (own, other, part) in [(&along_tau.v, v, &mut solved.v), (&along_tau.z, z, &mut solved.z)] {
            vector::axpy(share, own, part);
            vector::axpy(share, other, part);
        }
        // ds from the linear equation, which then holds to rounding whatever the solves have left.
        let mut ds = vector::scaled(share, s);
        for (factor, term) in [(sigma - 1.0 - share, &r_z), (-1.0, &solved.image), (-share, &along_tau.image)] {
            vector::axpy(factor, term, &mut ds);
        }
        for (_, run) in p.blocks.iter().filter(|(rows, _)| matches!(rows, Rows::Zero | Rows::Squared)) {
            ds[run.clone()].fill(0.0);
        }
        self.error = error;
        let length = (reach * (FURTHEST + (NEAREST - FURTHEST) * reach.min(1.0))).min(1.0);
        Ok((Point { v: solved.v, s: ds, z: solved.z, tau: d_tau, kappa: d_kappa }, length, is_accurate))
    }
}

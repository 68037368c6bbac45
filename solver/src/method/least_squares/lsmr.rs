//! LSMR on columns scaled to length 1.
//!
//! Fong and Saunders, "LSMR: an iterative algorithm for sparse least-squares problems" (2011).
//!
//! Scaling changes which of many solutions is the shortest. So where there are many, the steps begin on the columns as
//! they are, and go on to the scaled ones only if that does not reach the least residual.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{Findings, Lengths};
use crate::Status;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, krylov, vector};
use crate::method::{Method, Setup, Spec, Step, start};
use crate::operator::iterative::{self, FLAT};
use crate::stop::{Halt, Stop};

/// Columns whose lengths are within this factor gain less from scaling than the test of their independence costs.
const EVEN: f64 = 8.0;

pub fn lsmr<T: Scalar>() -> Spec<T> {
    Spec::new("lsmr", "LSMR, preconditioned by the lengths of the columns.", &[], |terms, _| {
        terms.least_squares().and(start(Lsmr::new))
    })
}

/// What scaling the columns would do.
#[derive(Clone, Copy, PartialEq)]
enum Scaling {
    Needless,
    Harmless,
    /// The columns are dependent.
    Lengthens,
}

struct Lsmr<T> {
    model: Model<T>,
    findings: Arc<Findings>,
    lengths: Arc<Lengths>,
    scaling: Scaling,
    is_scaled: bool,
    /// `x`, `r = y − Ax` and `Aᴴr`, end to end. A direction is held likewise, so that no product is spent on them.
    point: Vec<T>,
    cycle: Cycle<T>,
}

impl<T: Scalar> Lsmr<T> {
    fn new(Setup { context, model, x, stop }: Setup<T>) -> Result<Self, Halt> {
        let lengths = Lengths::of(context, stop)?;
        let scaling = *context.once(|| {
            let longest = vector::norm_max(&lengths.0);
            Ok(match lengths.0.iter().all(|&length| length == 0.0 || EVEN * length >= longest) {
                true => Scaling::Needless,
                false if iterative::are_independent(&*model.a, &lengths.0, stop)? => Scaling::Harmless,
                false => Scaling::Lengthens,
            })
        })?;
        let is_scaled = scaling == Scaling::Harmless;
        let (cycle, point) = Cycle::new(model, x, is_scaled.then_some(&lengths.0));
        Ok(Self { model: model.clone(), findings: Findings::of(context)?, lengths, scaling, is_scaled, point, cycle })
    }
}

impl<T: Scalar> Method<T> for Lsmr<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let (m, n) = self.model.a.shape();
        let (misfit, is_last) =
            (vector::norm(&self.point[n..n + m]), self.is_scaled || self.scaling == Scaling::Needless);
        if self.cycle.is_spent(misfit) || (!is_last && self.cycle.steps >= iterative::most_steps(m, n)) {
            // A new cycle from the true residual sheds the rounding of the running updates.
            let (before, x) = (self.cycle.first_misfit, self.point[..n].to_vec());
            self.is_scaled = self.scaling != Scaling::Needless;
            (self.cycle, self.point) = Cycle::new(&self.model, &x, self.is_scaled.then_some(&self.lengths.0));
            self.findings.may_be_longer.fetch_or(self.scaling == Scaling::Lengthens, Relaxed);
            if self.cycle.is_spent(self.cycle.first_misfit) || (is_last && self.cycle.first_misfit >= before) {
                return Ok(Step::Last(Status::Stalled));
            }
        }
        self.cycle.step(&self.model, &mut self.point);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let (m, n) = self.model.a.shape();
        let residual = &self.point[n..n + m];
        Iterate::at(&self.point[..n]).with_residual(residual).with_dual(residual, &self.point[n + m..])
    }

    fn details(&self) -> Details {
        vec![("scaled", f64::from(self.is_scaled))]
    }
}

/// The Golub–Kahan process on `A·diag(factors)` from one residual, and the rotations of LSMR, in the paper's names.
struct Cycle<T> {
    factors: Vec<f64>,
    u: Vec<T>,
    /// `Aᴴu`.
    back: Vec<T>,
    v: Vec<T>,
    /// The direction of `v`, with its effects on `r` and `Aᴴr`; and `h` and `h̄` with theirs.
    next: Vec<T>,
    h: Vec<T>,
    h_bar: Vec<T>,
    /// `θ/ρ`: the multiple of `h` that the next one lacks.
    carry: f64,
    alpha: f64,
    alpha_bar: f64,
    /// Its size is the length of the scaled gradient.
    zeta_bar: f64,
    /// `ρ·ρ̄`.
    rho_product: f64,
    c_bar: f64,
    s_bar: f64,
    /// The norm of the scaled matrix, from below.
    norm: f64,
    first_misfit: f64,
    steps: usize,
}

impl<T: Scalar> Cycle<T> {
    /// Also returns the point at `x`.
    fn new(model: &Model<T>, x: &[T], lengths: Option<&Vec<f64>>) -> (Self, Vec<T>) {
        let factors = lengths.map_or_else(|| vec![1.0; x.len()], |lengths| iterative::reciprocals(lengths));
        let mut u = model.residual_of(x);
        let mut back = model.a.adjoint_of(&u);
        let point = [x, &u, &back].concat();
        let beta = vector::normalise(&mut u);
        vector::scale(vector::ratio(1.0, beta), &mut back);
        let mut v = back.clone();
        vector::scale_each(&factors, &mut v);
        let alpha = vector::normalise(&mut v);
        let cycle = Self {
            factors,
            u,
            back,
            v,
            next: vector::zeros(point.len()),
            h: vector::zeros(point.len()),
            h_bar: vector::zeros(point.len()),
            carry: 0.0,
            alpha,
            alpha_bar: alpha,
            zeta_bar: alpha * beta,
            rho_product: 1.0,
            c_bar: 1.0,
            s_bar: 0.0,
            // The columns have a length of about 1, or the data does.
            norm: alpha.max(f64::from(lengths.is_some())),
            first_misfit: beta,
            steps: 0,
        };
        (cycle, point)
    }

    /// Whether the gradient or the residual, whose length is `misfit`, has come down to rounding.
    fn is_spent(&self, misfit: f64) -> bool {
        self.zeta_bar.abs() <= FLAT * self.norm * misfit || misfit <= krylov::ROUNDING * self.first_misfit
    }

    fn step(&mut self, model: &Model<T>, point: &mut [T]) {
        let (direction, rest) = self.next.split_at_mut(self.v.len());
        let (image, pull) = rest.split_at_mut(self.u.len());
        direction.copy_from_slice(&self.v);
        vector::scale_each(&self.factors, direction);
        model.a.apply(direction, image);
        vector::blend(1.0, image, -self.alpha, &mut self.u);
        vector::scale(-1.0, image);
        let beta = vector::normalise(&mut self.u);
        // The image is α·u + β·u⁺, so its product with Aᴴ is known from theirs.
        pull.copy_from_slice(&self.back);
        model.a.adjoint(&self.u, &mut self.back);
        vector::blend(-beta, &self.back, -self.alpha, pull);
        for ((v, back), &factor) in self.v.iter_mut().zip(&self.back).zip(&self.factors) {
            *v = back.times(factor) - v.times(beta);
        }
        self.norm = self.norm.max(self.alpha.hypot(beta));
        self.alpha = vector::normalise(&mut self.v);

        let rho = self.alpha_bar.hypot(beta);
        let (theta, theta_bar) = (beta / rho * self.alpha, self.s_bar * rho);
        self.alpha_bar *= self.alpha / rho;
        let rho_bar = (self.c_bar * rho).hypot(theta);
        (self.c_bar, self.s_bar) = (self.c_bar * rho / rho_bar, theta / rho_bar);
        vector::blend(1.0, &self.next, -self.carry, &mut self.h);
        vector::blend(1.0, &self.h, -theta_bar * rho / self.rho_product, &mut self.h_bar);
        (self.carry, self.rho_product) = (theta / rho, rho * rho_bar);
        vector::add_scaled(self.c_bar * self.zeta_bar / self.rho_product, &self.h_bar, point);
        self.zeta_bar *= -self.s_bar;
        self.steps += 1;
    }
}

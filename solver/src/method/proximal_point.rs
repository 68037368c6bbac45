//! The proximal point method, each subproblem solved through its dual by semismooth Newton with conjugate gradients.
//!
//! Zhao, Sun and Toh, "A Newton-CG augmented Lagrangian method for semidefinite programming" (2010); Li, Sun and Toh,
//! "A highly efficient semismooth Newton augmented Lagrangian method for solving Lasso problems" (2018). With
//! `p(u) = prox_{σg}(x + σAᴴu)` and `J` its derivative, the next point is `p` at the minimum of
//!
//! ```text
//! ψ(u) = κ/2·‖u‖² − ⟨u, y⟩ + c‖p‖²/2σ      ∇ψ = κu − y + Ap      ∇²ψ = κI + σAJAᴴ
//! ```
//!
//! where `κ` is 1 for the squared loss and 0 for `Ax = y`, and `c = 1 + σ·l2`.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Class, Conic, Function, Sparsity};
use crate::linalg::{Scalar, krylov, vector};
use crate::method::needs::{Refusal, real};
use crate::method::{Method, Spec, Step, start};
use crate::operator::{Operator, Restricted, Shared};
use crate::stop::{Halt, Stop};

const MOST_NEWTON_STEPS: usize = 40;

pub fn conic() -> Spec<f64> {
    Spec::new("proximal_point", "The Newton–CG augmented Lagrangian method.", &[], |terms, _| {
        let Class::Conic(conic) = terms.penalty.class() else { return Err(Refusal::Needs("needs cones")) };
        let conic = conic.clone();
        start(|setup| ProximalPoint::new(setup, conic, 0.25))
    })
    // Each step holds tens of Newton steps, and each of those up to hundreds of products.
    .expecting(1e5)
}

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new(
        "proximal_point",
        "Proximal steps, each by semismooth Newton on its dual. For real data.",
        &[],
        |terms, _| {
            let penalty = real::<T>().and(terms.squared()).and(terms.ungrouped())?;
            start(|setup| ProximalPoint::new(setup, penalty, 1.0))
        },
    )
}

/// `out = AJAᴴd`.
type Curvature<T> = Box<dyn FnMut(&[T], &mut [T]) + Send>;

/// A penalty that is homogeneous but for a ridge, and whose prox has a known derivative.
pub trait Semismooth<T>: Send {
    /// The prox, and the curvature that its derivative gives.
    fn linearised_prox(&self, z: &mut [T], step: f64, a: &Shared<T>) -> Curvature<T>;

    fn ridge(&self) -> f64 {
        0.0
    }
}

impl<T: Scalar> Semismooth<T> for Sparsity {
    fn linearised_prox(&self, z: &mut [T], step: f64, a: &Shared<T>) -> Curvature<T> {
        self.prox(z, step);
        let (active, slope) = (Restricted::new(a, vector::support(z)), 1.0 / (1.0 + step * self.l2));
        let mut between = vector::zeros(active.shape().1);
        Box::new(move |d, out| {
            active.adjoint(d, &mut between);
            vector::scale(slope, &mut between);
            active.apply(&between, out);
        })
    }

    fn ridge(&self) -> f64 {
        self.l2
    }
}

impl Semismooth<f64> for Conic {
    fn linearised_prox(&self, z: &mut [f64], step: f64, a: &Shared<f64>) -> Curvature<f64> {
        vector::axpy(-step, &self.cost, z);
        let (derivative, a, mut between) = (self.project(z), a.clone(), vector::zeros(z.len()));
        Box::new(move |d, out| {
            a.adjoint(d, &mut between);
            derivative.apply(&mut between);
            a.apply(&between, out);
        })
    }
}

/// `u` with all that follows from it.
struct Trial<T> {
    u: Vec<T>,
    correlation: Vec<T>,
    p: Vec<T>,
    value: f64,
    /// The size of the terms of `value`.
    size: f64,
}

type Linearised<T> = (Trial<T>, Curvature<T>);

pub struct ProximalPoint<T, P> {
    model: Model<T>,
    penalty: P,
    /// `κ`.
    inverse_weight: f64,
    tolerance: f64,
    norm_squared: f64,
    sigma: f64,
    /// The least and the most that `σ` may be.
    range: [f64; 2],
    point: Trial<T>,
    newton_steps: usize,
    /// The most that a constraint may be violated, relative to `‖y‖`. It falls at every step.
    slack: f64,
}

impl<T: Scalar, P: Semismooth<T>> ProximalPoint<T, P> {
    /// `first_step` is `σ‖A‖²` at the start.
    pub fn new(setup: Setup<T>, penalty: P, first_step: f64) -> Result<Self, Halt> {
        let (norm_squared, (m, n)) = (setup.context.norm_squared(setup.stop)?, setup.model.a.shape());
        let (sigma, inverse_weight) = (first_step / norm_squared, f64::from(!setup.model.loss.is_indicator()));
        Ok(Self {
            model: setup.model.clone(),
            penalty,
            inverse_weight,
            tolerance: setup.context.tolerance,
            norm_squared,
            sigma,
            range: [1e-3 * sigma, 1e9 * sigma],
            point: Trial {
                u: vector::zeros(m),
                correlation: vector::zeros(n),
                p: setup.x.to_vec(),
                value: 0.0,
                size: 0.0,
            },
            newton_steps: 0,
            slack: 1.0,
        })
    }

    fn trial(&self, centre: &[T], u: Vec<T>, correlation: Vec<T>) -> Linearised<T> {
        let mut p = centre.to_vec();
        vector::add_scaled(self.sigma, &correlation, &mut p);
        let curvature = self.penalty.linearised_prox(&mut p, self.sigma, &self.model.a);
        let total_curvature = 1.0 / self.sigma + self.penalty.ridge();
        let squares =
            0.5 * (self.inverse_weight * vector::norm_squared(&u) + total_curvature * vector::norm_squared(&p));
        let gain = vector::inner(&u, &self.model.y);
        (Trial { u, correlation, p, value: squares - gain, size: squares + gain.abs() }, curvature)
    }

    /// Moves along `direction`, shortening the step until Armijo's test holds as far as rounding can tell.
    fn search(
        &self,
        centre: &[T],
        from: &Trial<T>,
        direction: &[T],
        slope: f64,
        stop: &Stop,
    ) -> Result<Option<Linearised<T>>, Halt> {
        let (turn, mut length) = (self.model.a.adjoint_of(direction), 1.0);
        for _ in 0..40 {
            stop.check()?;
            let (mut u, mut correlation) = (from.u.clone(), from.correlation.clone());
            vector::add_scaled(length, direction, &mut u);
            vector::add_scaled(length, &turn, &mut correlation);
            let next = self.trial(centre, u, correlation);
            let rise = next.0.value - from.value;
            if rise <= 1e-4 * length * slope + 1e-14 * from.size {
                return Ok(Some(next));
            }
            // The minimum of the parabola through what is known.
            length *= (-0.5 * length * slope / (rise - length * slope)).clamp(0.1, 0.5);
        }
        Ok(None)
    }
}

impl<T: Scalar, P: Semismooth<T>> Method<T> for ProximalPoint<T, P> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let growth = if self.newton_steps < MOST_NEWTON_STEPS / 3 {
            4.0
        } else if self.newton_steps < MOST_NEWTON_STEPS {
            1.2
        } else {
            0.3
        };
        self.sigma = (growth * self.sigma).clamp(self.range[0], self.range[1]);
        let (centre, size) = (self.point.p.clone(), vector::norm(&self.model.y));
        let (mut point, mut curvature) =
            self.trial(&centre, self.point.u.clone(), self.model.a.adjoint_of(&self.point.u));
        (self.newton_steps, self.slack) = (0, 0.2 * self.slack);
        while self.newton_steps < MOST_NEWTON_STEPS {
            let mut descent = self.model.residual_of(&point.p);
            vector::add_scaled(-self.inverse_weight, &point.u, &mut descent);
            // Rockafellar's criterion: the error is small beside the step that is being taken. Under a constraint the
            // step over σ is the dual's violation, relative to a cost of length 1.
            let (left, moved) = (vector::norm(&descent), vector::distance_squared(&point.p, &centre).sqrt());
            let enough = match self.inverse_weight {
                0.0 => size * (0.2 * moved / self.sigma).min(self.slack).max(0.02 * self.tolerance),
                _ => (0.1 * moved / self.sigma.sqrt()).max(1e-15 * size),
            };
            if left <= enough {
                break;
            }
            // Without the loss's own curvature the Hessian may be singular, and a shift in step with the error mends that.
            let shift = if self.inverse_weight > 0.0 {
                self.inverse_weight
            } else {
                self.sigma * self.norm_squared * (1e-3 * left / size).clamp(1e-11, 1e-3)
            };
            let hessian = |d: &[T], out: &mut [T]| {
                curvature(d, out);
                vector::blend(shift, d, self.sigma, out);
            };
            let mut direction = vector::zeros(descent.len());
            krylov::conjugate_gradients(
                hessian,
                &descent,
                &mut direction,
                if self.inverse_weight > 0.0 { 1e-3 } else { 2e-2 },
                stop,
            )?;
            self.newton_steps += 1;
            match self.search(&centre, &point, &direction, -vector::inner(&descent, &direction), stop)? {
                Some(next) => (point, curvature) = next,
                None => break,
            }
        }
        self.point = point;
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.point.p).with_dual(&self.point.u, &self.point.correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.sigma), ("newton_steps", self.newton_steps as f64)]
    }

    fn patience(&self) -> u64 {
        40
    }
}

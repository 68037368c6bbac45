//! The proximal point method for the lasso, each subproblem solved through its dual by semismooth Newton.
//!
//! Li, Sun and Toh, "A highly efficient semismooth Newton augmented Lagrangian method for solving Lasso problems"
//! (2018). With `p(u) = prox_{σg}(x + σAᴴu)` and `c = 1 + σ·l2`, the next point is `p` at the minimum of
//!
//! ```text
//! ψ(u) = ½‖u‖² − ⟨u, y⟩ + c‖p‖²/2σ      ∇ψ = u − y + Ap      ∇²ψ = I + (σ/c)·A_S·A_Sᵀ,  S the support of p
//! ```

use super::Setup;
use crate::solver::driver::{Details, Step};
use crate::solver::function::{Function, Sparsity};
use crate::solver::linalg::{Scalar, krylov, vector};
use crate::solver::model::{Iterate, Method, Model};
use crate::solver::operator::{Operator, Restricted};
use crate::solver::stop::{Halt, Stop};

const MOST_NEWTON_STEPS: usize = 40;

/// `u` with all that follows from it.
struct Trial<T> {
    u: Vec<T>,
    correlation: Vec<T>,
    p: Vec<T>,
    value: f64,
}

pub struct ProximalPoint<T> {
    model: Model<T>,
    penalty: Sparsity,
    sigma: f64,
    ceiling: f64,
    point: Trial<T>,
    newton_steps: usize,
}

impl<T: Scalar> ProximalPoint<T> {
    pub fn new(setup: Setup<T>) -> Result<Self, Halt> {
        let (unit, (m, n)) = (1.0 / setup.context.norm_squared(setup.stop)?, setup.model.a.shape());
        let point = Trial { u: vector::zeros(m), correlation: vector::zeros(n), p: setup.x.to_vec(), value: 0.0 };
        Ok(Self {
            model: setup.model.clone(),
            penalty: setup.sparsity()?,
            sigma: unit,
            ceiling: 1e9 * unit,
            point,
            newton_steps: 0,
        })
    }

    fn trial(&self, centre: &[T], u: Vec<T>, correlation: Vec<T>) -> Trial<T> {
        let mut p = centre.to_vec();
        vector::add_scaled(self.sigma, &correlation, &mut p);
        self.penalty.prox(&mut p, self.sigma);
        let stiffness = 1.0 / self.sigma + self.penalty.l2;
        let value =
            0.5 * (vector::norm_squared(&u) + stiffness * vector::norm_squared(&p)) - vector::inner(&u, &self.model.y);
        Trial { u, correlation, p, value }
    }

    /// Moves along `direction`, halving the step until Armijo's test holds as far as rounding can tell.
    fn search(&self, centre: &[T], from: &Trial<T>, direction: &[T], slope: f64) -> Option<Trial<T>> {
        let (turn, rounding) = (self.model.a.adjoint_of(direction), 1e-14 * vector::norm_squared(&self.model.y));
        (0..40).map(|halvings| 0.5f64.powi(halvings)).find_map(|length| {
            let (mut u, mut correlation) = (from.u.clone(), from.correlation.clone());
            vector::add_scaled(length, direction, &mut u);
            vector::add_scaled(length, &turn, &mut correlation);
            Some(self.trial(centre, u, correlation))
                .filter(|next| next.value <= from.value + 1e-4 * length * slope + rounding)
        })
    }
}

impl<T: Scalar> Method<T> for ProximalPoint<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.newton_steps < MOST_NEWTON_STEPS / 2 {
            self.sigma = (5.0 * self.sigma).min(self.ceiling);
        }
        let centre = self.point.p.clone();
        let mut point = self.trial(&centre, self.point.u.clone(), self.model.a.adjoint_of(&self.point.u));
        self.newton_steps = 0;
        while self.newton_steps < MOST_NEWTON_STEPS {
            let mut descent = self.model.residual_of(&point.p);
            vector::add_scaled(-1.0, &point.u, &mut descent);
            // Rockafellar's criterion: the error is small beside the step that is being taken.
            let enough = 1e-2 * vector::distance_squared(&point.p, &centre) / self.sigma;
            if vector::norm_squared(&descent) <= enough.max(1e-30 * vector::norm_squared(&self.model.y)) {
                break;
            }
            let active = Restricted::new(&self.model.a, vector::support(&point.p));
            let (weight, mut between) = (1.0 / (1.0 / self.sigma + self.penalty.l2), vector::zeros(active.shape().1));
            let hessian = |d: &[T], out: &mut [T]| {
                active.adjoint(d, &mut between);
                active.apply(&between, out);
                vector::blend(1.0, d, weight, out);
            };
            let mut direction = vector::zeros(descent.len());
            krylov::conjugate_gradients(hessian, &descent, &mut direction, 1e-3, stop)?;
            self.newton_steps += 1;
            match self.search(&centre, &point, &direction, -vector::inner(&descent, &direction)) {
                Some(next) => point = next,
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
        20
    }
}

//! The homotopy method and least-angle regression, for real data.
//!
//! Osborne, Presnell and Turlach, "A new approach to variable selection in least squares problems" (2000); Efron,
//! Hastie, Johnstone and Tibshirani, "Least angle regression" (2004). The lasso's solution is piecewise linear in
//! `λ`: on the active set `S` with signs `s`, `dx/d(−λ) = (A_SᵀA_S + l2·I)⁻¹·w·s`. A step goes to the next knot, where
//! one coefficient joins or leaves. Ties are steps of length zero, taken by least index so that they cannot cycle.

use super::Setup;
use crate::Status;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::{Scalar, vector};
use crate::method::needs::{Need, need, real};
use crate::method::{Memory, Method, PathMethod, Spec, Step, Terms, start};
use crate::stop::{Halt, Stop};

/// Knots closer than this, relative to `λ`, are a tie.
const TIE: f64 = 1e-11;

fn needs<T: Scalar>(terms: &Terms<T>) -> Need<Sparsity> {
    real::<T>()?;
    let penalty = if terms.radius().is_some() { terms.pursuit()?.1 } else { terms.squared().and(terms.ungrouped())? };
    need(!(penalty.nonnegative && penalty.has_free_coefficients()), "does not take nonnegative with a weight of 0")?;
    Ok(penalty)
}

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("homotopy", "Follows the exact path from lambda_max, knot by knot. For real data.", &[], |terms, _| {
        let (penalty, radius) = (needs(terms)?, terms.radius());
        start(move |setup| Homotopy::new(setup, penalty, radius, true))
    })
    .holding(|a| Memory { own: 2.0 * a.gram().min(a.entries as f64 + 1e6), shared: 0.0 })
}

pub fn lars<T: Scalar>() -> Spec<T> {
    let about = "Least-angle regression: the homotopy without removals. For real data.";
    let lars = Spec::new("lars", about, &[], |terms, _| {
        let penalty = needs(terms)?;
        need(!penalty.nonnegative, "does not take nonnegative")?;
        start(move |setup| Homotopy::new(setup, penalty, None, false))
    });
    lars.holding(spec::<T>().memory)
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    /// With its sign; 0 if it is unpenalised.
    Active(f64),
    /// In the span of the active columns, so that it adds nothing until one of them leaves.
    Dependent,
}

pub struct Homotopy<T> {
    model: Model<T>,
    /// Its `λ` is the target.
    penalty: Sparsity,
    /// Ends the path early, where the residual has shrunk to this.
    radius: Option<f64>,
    /// False for least-angle regression.
    removes: bool,
    lambda: f64,
    states: Vec<State>,
    factor: Cholesky<T>,
    x: Vec<T>,
    residual: Vec<T>,
    correlation: Vec<T>,
    /// The rates at which `Ax` and `AᵀAx` grow as `λ` falls.
    velocity: Vec<T>,
    turn: Vec<T>,
    ties: usize,
}

impl<T: Scalar> Homotopy<T> {
    pub fn new(setup: Setup<T>, mut penalty: Sparsity, radius: Option<f64>, removes: bool) -> Result<Self, Halt> {
        let model = setup.model.clone();
        let (m, n) = model.a.shape();
        radius.inspect(|_| penalty.lambda = 0.0);
        let mut path = Self {
            model,
            penalty,
            radius,
            removes,
            lambda: 0.0,
            states: vec![State::Idle; n],
            factor: Cholesky::new(),
            x: vector::zeros(n),
            residual: vector::zeros(m),
            correlation: vector::zeros(n),
            velocity: vector::zeros(m),
            turn: vector::zeros(n),
            ties: 0,
        };
        for j in 0..n {
            if path.penalty.weight(j) == 0.0 {
                setup.stop.check()?;
                path.admit(j, 0.0);
            }
        }
        path.correct();
        path.lambda = path.penalty.dual_norm(&path.correlation);
        Ok(path)
    }

    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    fn admit(&mut self, j: usize, sign: f64) {
        let (mut column, mut members) = (vector::zeros(self.residual.len()), self.factor.members().to_vec());
        members.push(j);
        members.sort_unstable();
        let mut products = vector::zeros(members.len());
        self.model.a.column(j, &mut column);
        self.model.a.adjoint_at(&column, &members, &mut products);
        let entry =
            |i: usize, _| products[members.partition_point(|&k| k < i)] + T::from(f64::from(i == j) * self.penalty.l2);
        self.states[j] = if self.factor.push(j, entry) { State::Active(sign) } else { State::Dependent };
    }

    /// `w_j·s_j`.
    fn signed_weight(&self, j: usize) -> f64 {
        if let State::Active(sign) = self.states[j] { sign * self.penalty.weight(j) } else { 0.0 }
    }

    /// Removes the rounding that the steps have gathered, by one Newton step on the active set.
    pub fn correct(&mut self) {
        let members = self.factor.members();
        let mut change = vector::zeros(members.len());
        self.model.residual(&self.x, &mut self.residual);
        self.model.a.adjoint_at(&self.residual, members, &mut change);
        for (change, &j) in change.iter_mut().zip(members) {
            *change -= T::from(self.lambda * self.signed_weight(j)) + self.x[j].times(self.penalty.l2);
        }
        self.factor.solve(&mut change);
        for (&j, change) in members.iter().zip(change) {
            if self.x[j] != T::ZERO || self.signed_weight(j) == 0.0 {
                self.x[j] = self.penalty.allowed(self.x[j] + change);
            }
        }
        self.model.residual(&self.x, &mut self.residual);
        self.model.a.adjoint(&self.residual, &mut self.correlation);
    }

    /// How far `λ` can fall before the path ends.
    fn distance_to_end(&self) -> f64 {
        let to_target = (self.lambda - self.penalty.lambda).max(0.0);
        let Some(radius) = self.radius.filter(|&radius| radius > 0.0) else { return to_target };
        // The lesser root of ‖r − t·velocity‖² = radius².
        let excess = vector::norm_squared(&self.residual) - radius * radius;
        let along = vector::inner(&self.residual, &self.velocity);
        let root = excess / (along + (along * along - excess * vector::norm_squared(&self.velocity)).sqrt());
        if excess <= 0.0 {
            0.0
        } else if root >= 0.0 {
            root.min(to_target)
        } else {
            to_target
        }
    }

    /// The next knot: its distance, the coefficient, and its sign if it joins.
    fn next_knot(&self, direction: &[T]) -> Option<(f64, usize, f64)> {
        // Once the active columns explain y, every other correlation is proportional to λ and reaches no bound.
        let mut unexplained = self.residual.clone();
        vector::add_scaled(-self.lambda, &self.velocity, &mut unexplained);
        let is_explained = vector::norm(&unexplained) <= 1e-11 * vector::norm(&self.model.y);
        let mut first: Option<(f64, usize, f64)> = None;
        let mut offer = |distance: f64, j, sign| {
            let distance = if distance <= TIE * self.lambda { 0.0 } else { distance };
            if distance < self.lambda * (1.0 - 1e-9) && first.is_none_or(|first| distance < first.0 - TIE * self.lambda)
            {
                first = Some((distance, j, sign));
            }
        };
        for (j, state) in self.states.iter().enumerate() {
            match *state {
                State::Active(sign) if self.removes && sign * direction[j].re() < 0.0 => {
                    offer(-self.x[j].re() / direction[j].re(), j, 0.0);
                }
                State::Idle if !is_explained => {
                    let weight = self.penalty.weight(j);
                    for &sign in if self.penalty.nonnegative { &[1.0][..] } else { &[1.0, -1.0] } {
                        let closing = weight - sign * self.turn[j].re();
                        if closing > 1e-9 * weight {
                            offer((self.lambda * weight - sign * self.correlation[j].re()) / closing, j, sign);
                        }
                    }
                }
                _ => {}
            }
        }
        first
    }
}

impl<T: Scalar> Method<T> for Homotopy<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let mut direction: Vec<T> = (0..self.x.len()).map(|j| T::from(self.signed_weight(j))).collect();
        self.factor.solve_scattered(&mut direction);
        self.model.a.apply(&direction, &mut self.velocity);
        self.model.a.adjoint(&self.velocity, &mut self.turn);

        let to_end = self.distance_to_end();
        let knot = self.next_knot(&direction).filter(|knot| knot.0 < to_end);
        let distance = knot.map_or(to_end, |knot| knot.0);
        for &j in self.factor.members() {
            let moved = self.x[j] + direction[j].times(distance);
            self.x[j] = if moved.modulus() <= 1e-8 * self.x[j].modulus() { T::ZERO } else { moved };
        }
        vector::add_scaled(-distance, &self.velocity, &mut self.residual);
        vector::add_scaled(-distance, &self.turn, &mut self.correlation);
        self.lambda = if knot.is_none() && self.radius.is_none() {
            self.penalty.lambda.min(self.lambda)
        } else {
            self.lambda - distance
        };
        self.ties = if distance > 0.0 { 0 } else { self.ties + 1 };

        match knot {
            None => {
                self.correct();
                return Ok(Step::Last(Status::Converged));
            }
            Some((_, j, 0.0)) => {
                self.factor.members().iter().position(|&k| k == j).inspect(|&at| self.factor.remove(at));
                (self.x[j], self.states[j]) = (T::ZERO, State::Idle);
                for (j, state) in self.states.iter_mut().enumerate() {
                    if *state == State::Dependent && self.penalty.weight(j) > 0.0 {
                        *state = State::Idle;
                    }
                }
            }
            Some((_, j, sign)) => self.admit(j, sign),
        }
        Ok(if self.ties > 20 * self.x.len() + 100 { Step::Last(Status::Stalled) } else { Step::Moved })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let point = Iterate::at(&self.x).with_residual(&self.residual);
        match self.radius.is_some() && self.lambda == 0.0 {
            // The limit of r/λ.
            true => point.with_dual(&self.velocity, &self.turn),
            false => point.with_dual(&self.residual, &self.correlation),
        }
    }

    fn details(&self) -> Details {
        vec![("active", self.factor.members().len() as f64)]
    }

    fn patience(&self) -> u64 {
        u64::MAX
    }
}

impl<T: Scalar> PathMethod<T> for Homotopy<T> {
    fn set_penalty(&mut self, lambda: f64, _: &Sparsity) {
        (self.penalty.lambda, self.ties) = (lambda, 0);
    }
}

//! Coordinate descent on working sets, for `½‖y − Ax‖²` plus a [`Sparsity`] penalty.
//!
//! A step picks the coefficients that are nonzero or nearest to becoming so, solves the problem on those, and
//! recomputes the residual in double precision. The inner solve only corrects an exact gradient, so it may use
//! rounded columns without limiting the final accuracy.
//!
//! The working sets follow Johnson and Guestrin, "Blitz: a principled meta-algorithm for scaling sparse optimization"
//! (2015); the sweeps, Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).

mod block;
mod compact;
mod gram;
mod group_newton;
mod newton;
mod order;
mod quantised;
mod screen;
mod subproblem;

use std::sync::Arc;

pub use screen::{Columns, Correlations};

use self::compact::Compact;
use self::gram::Gram;
use self::order::Schedule;
use self::subproblem::{Hessian, Subproblem};
use crate::certificate::Iterate;
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::{Memory, Method, PathMethod, Setup, Spec, Step, start};
use crate::operator::Access;
use crate::stop::{Halt, Stop};

/// A zero joins the working set once its correlation is above this share of its threshold.
const NEAR: f64 = 0.9;

/// With more columns than rows, a `λ` further than this below the largest correlation is approached in stages. Going
/// there at once would fill the support with more columns than can be independent, and sweeps shed those very slowly.
/// The usual grids end at a hundredth for wide data, and those are reached sooner in one stage.
const FURTHEST_UNSTAGED: f64 = 600.0;

/// What a solve is expected to take, before anything is known of it.
const EXPECTED_SWEEPS: usize = 20;

/// A rounded copy of `A`, and the Gram matrix with its columns.
pub fn memory(a: &Access) -> Memory {
    let (entries, n) = (a.entries as f64, a.columns as f64);
    Memory {
        own: if a.is_stored { 1.5 * entries } else { a.rows as f64 * n } + (2.0 * n * n).min(6e6),
        shared: entries / 4.0,
    }
}

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("cd", "Coordinate descent on working sets.", &[], |terms, _| {
        let penalty = terms.squared().and(terms.columns()).and(terms.sparsity())?;
        start(|setup| CoordinateDescent::start(setup, penalty))
    })
    .holding(memory)
}

pub struct CoordinateDescent<T> {
    columns: Arc<Columns<T>>,
    y: Arc<[T]>,
    penalty: Sparsity,
    /// The `λ` that the steps aim at for now.
    stage: f64,
    tolerance: f64,
    x: Vec<T>,
    residual: Vec<T>,
    correlations: Correlations<T>,
    gram: Gram<T>,
    schedule: Schedule,
    /// The work, in multiply-adds, that sweeps on the columns themselves have cost or are expected to. A Gram
    /// matrix is formed once it costs no more, so neither route wastes more than the other would have taken.
    credit: usize,
    /// How many problems will be solved with these columns, as along a path.
    solves: usize,
    working: usize,
    sweeps: usize,
    work: usize,
}

impl<T: Scalar> CoordinateDescent<T> {
    pub fn start(Setup { context, model, x, .. }: Setup<T>, penalty: Sparsity) -> Result<Self, Halt> {
        Ok(Self::new(Columns::of(context, &penalty)?, model.y.clone(), penalty, x, context.tolerance))
    }

    pub fn new(columns: Arc<Columns<T>>, y: Arc<[T]>, penalty: Sparsity, x: &[T], tolerance: f64) -> Self {
        let mut method = Self {
            gram: Gram::new(&columns),
            schedule: Schedule::new(),
            correlations: Correlations::new(x.len()),
            residual: y.to_vec(),
            x: x.to_vec(),
            columns,
            y,
            stage: penalty.lambda,
            penalty,
            tolerance,
            credit: 0,
            solves: 1,
            working: 0,
            sweeps: 0,
            work: 0,
        };
        method.refresh();
        method.set_stage();
        method
    }

    /// Announces a series of `solves` problems, over which a Gram matrix and its factor pay off sooner.
    pub fn for_series(mut self, solves: usize) -> Self {
        self.solves = solves;
        self
    }

    pub fn residual(&self) -> &[T] {
        &self.residual
    }

    /// `Aᴴr`, exact at least where it bears on the dual value.
    pub fn correlation(&self) -> &[T] {
        self.correlations.values()
    }

    /// `dx/d(−λ)` with the signs held fixed, if the last direct solve has left a factor for the present support.
    pub fn tangent(&self) -> Option<Vec<T>> {
        self.gram.solve_on_support(&self.x, |j| self.x[j].phase().times(self.penalty.weight(j)))
    }

    /// Moves to a distant `λ`, and the point with it.
    pub fn leap(&mut self, lambda: f64) {
        self.penalty.lambda = lambda;
        self.slide_to(lambda);
    }

    /// Moves the stage, and the point with it along the present piece of the path if that is known.
    fn slide_to(&mut self, stage: f64) {
        for (slope, x) in self.tangent().into_iter().flatten().zip(&mut self.x) {
            let moved = *x + slope.times(self.stage - stage);
            *x = if (moved.conjugate() * *x).re() > 0.0 { moved } else { T::ZERO };
        }
        self.stage = stage;
        self.refresh();
    }

    fn set_stage(&mut self) {
        let is_staged = self.y.len() < self.x.len() && self.penalty.lambda > 0.0 && self.penalty.l2 == 0.0;
        let nearest = if is_staged { self.penalty.dual_norm(self.correlation()) / FURTHEST_UNSTAGED } else { 0.0 };
        self.stage = self.penalty.lambda.max(nearest);
    }

    fn refresh(&mut self) {
        self.columns.a.apply(&self.x, &mut self.residual);
        vector::blend(1.0, &self.y, -1.0, &mut self.residual);
        self.correlations.update(&self.columns, &self.residual, &self.penalty);
    }

    /// The support and the most promising other groups, in order; and whether any violator had to be left out.
    fn working_set(&self, penalty: &Sparsity) -> (Vec<usize>, bool) {
        let v = self.correlations.values();
        let (mut chosen, mut candidates) = (vector::support(&self.x), Vec::new());
        if let Some(groups) = &penalty.groups {
            chosen = groups
                .members()
                .iter()
                .filter(|members| members.iter().any(|&j| self.x[j] != T::ZERO))
                .flatten()
                .copied()
                .collect();
        }
        penalty.for_each_group(v.len(), |members| {
            let (size, threshold) = (penalty.allowed_norm(v, members), penalty.threshold(members[0]));
            if size > NEAR * threshold && members.iter().all(|&j| self.x[j] == T::ZERO) {
                candidates.push((size - threshold, members[0]));
            }
        });
        let room = chosen.len().max((self.y.len() / 8).clamp(32, 256));
        let mut truncated = false;
        if candidates.len() > room {
            truncated = candidates.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0)).1.0 > 0.0;
            candidates.truncate(room);
        }
        for (_, j) in candidates {
            match &penalty.groups {
                Some(groups) => chosen.extend_from_slice(&groups.members()[groups.group_of(j)]),
                None => chosen.push(j),
            }
        }
        chosen.sort_unstable();
        (chosen, truncated)
    }

    /// The violation of the optimality conditions at which the gap, about `violation·‖x‖₁`, meets the tolerance.
    fn final_violation(&self) -> f64 {
        let objective = 0.5 * vector::norm_squared(&self.residual) + self.penalty.value(&self.x);
        0.7 * self.tolerance * objective / vector::norm_l1(&self.x).max(f64::MIN_POSITIVE)
    }
}

impl<T: Scalar> Method<T> for CoordinateDescent<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.stage > self.penalty.lambda && self.penalty.dual_norm(self.correlation()) <= 1.2 * self.stage {
            self.slide_to(self.penalty.lambda.max(self.stage / 4.0));
        }
        let penalty = self.penalty.with_lambda(self.stage);
        let (mut working, truncated) = self.working_set(&penalty);
        let sweep_cost = self.columns.sweep_cost(&working);
        let gram_cost = self.gram.cost_to_cover(&self.columns, &working);
        let use_gram = gram_cost.is_some_and(|cost| cost <= self.credit + EXPECTED_SWEEPS * self.solves * sweep_cost);
        if use_gram {
            self.credit = self.credit.saturating_sub(gram_cost.unwrap_or(0));
            self.gram.cover(&self.columns, &working, &self.penalty, stop)?;
            working = self.gram.columns().to_vec();
        }
        if use_gram {
            self.correlations.make_exact(&self.columns, &working);
        }
        let mut subproblem = Subproblem::new(&working, &self.x, self.correlations.values(), &penalty);
        let violation = subproblem.violation();
        // Precision is wasted on a set known to lack coefficients. Rounded columns give about two digits a step.
        let share = if truncated {
            0.3
        } else if use_gram {
            0.0
        } else {
            0.02
        };
        let target = (share * violation).max(self.final_violation().min(0.3 * violation));

        if use_gram {
            self.sweeps = subproblem.solve(&mut self.gram.hessian(self.solves), &mut self.schedule, target, stop)?;
        } else {
            let mut hessian: Box<dyn Hessian<T>> = match &self.columns.quantised {
                Some(quantised) => Box::new(quantised.hessian(&working)),
                None => Box::new(Compact::new(&*self.columns.a, &working)),
            };
            self.sweeps = subproblem.solve(&mut *hessian, &mut self.schedule, target, stop)?;
            self.credit += self.sweeps * sweep_cost;
        }
        working.iter().zip(subproblem.x()).for_each(|(&j, &value)| self.x[j] = value);
        self.working = working.len();
        self.work = self.sweeps * if use_gram { working.len().pow(2) + 20 * working.len() } else { sweep_cost };
        self.refresh();
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate {
            fresh: true,
            ..Iterate::at(&self.x).with_residual(&self.residual).with_dual(&self.residual, self.correlation())
        }
    }

    fn details(&self) -> Details {
        vec![("working_set", self.working as f64), ("sweeps", self.sweeps as f64)]
    }

    fn work(&self) -> Option<usize> {
        Some(self.work)
    }

    fn patience(&self) -> u64 {
        40
    }
}

impl<T: Scalar> PathMethod<T> for CoordinateDescent<T> {
    fn set_lambda(&mut self, lambda: f64) {
        self.penalty.lambda = lambda;
        self.correlations.update(&self.columns, &self.residual, &self.penalty);
        self.set_stage();
    }
}

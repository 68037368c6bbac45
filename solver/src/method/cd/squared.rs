//! Coordinate descent for the squared loss, whose Hessian never changes.
//!
//! A step solves the problem on the working set, and recomputes the residual in double precision. The inner solve only
//! corrects an exact gradient, so it may use rounded columns without limiting the final accuracy.

use std::sync::Arc;

use super::EXPECTED_SWEEPS;
use super::compact::Compact;
use super::gram::Gram;
use super::order::Schedule;
use super::screen::{Columns, Correlations};
use super::subproblem::{Hessian, Subproblem};
use super::working_set::working_set;
use crate::certificate::Iterate;
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::{Method, PathMethod, Setup, Step};
use crate::operator::Layout;
use crate::stop::{Halt, Stop};

/// With more columns than rows, a `λ` further than this below the largest correlation is approached in stages. Going
/// there at once would fill the support with more columns than can be independent, and sweeps shed those very slowly.
/// The usual grids end at a hundredth for wide data, and those are reached sooner in one stage.
const FURTHEST_UNSTAGED: f64 = 600.0;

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
    /// What the last solve on the Gram matrix of a sparse `A` cost. That matrix is dense, so one solve on it can
    /// cost as much as thousands of sweeps, and the next has to be earned too.
    direct_cost: usize,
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
            direct_cost: 0,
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

    pub fn set_lambda(&mut self, lambda: f64) {
        self.penalty.lambda = lambda;
        self.correlations.update(&self.columns, &self.residual, &self.penalty);
        self.set_stage();
    }

    pub fn move_to(&mut self, x: &[T], lambda: f64) {
        self.x.copy_from_slice(x);
        self.penalty.lambda = lambda;
        self.refresh();
        self.set_stage();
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
        let (mut working, truncated) = working_set(&self.x, self.correlation(), &penalty, self.y.len());
        let sweep_cost = self.columns.sweep_cost(&working);
        let gram_cost = self.gram.cost_to_cover(&self.columns, &working);
        let price = gram_cost.map(|cost| cost + self.direct_cost);
        let use_gram = price.is_some_and(|price| price <= self.credit + EXPECTED_SWEEPS * self.solves * sweep_cost);
        if use_gram {
            self.credit = self.credit.saturating_sub(price.unwrap_or(0));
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
        self.work += self.gram.take_work();
        if use_gram && self.columns.a.layout() == Layout::Sparse {
            self.direct_cost = self.work;
        }
        self.work += gram_cost.filter(|_| use_gram).unwrap_or(0);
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
    fn set_penalty(&mut self, _: f64, penalty: &Sparsity) {
        self.set_lambda(penalty.lambda);
    }
}

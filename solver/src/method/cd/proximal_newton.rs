//! Proximal Newton steps on working sets, for a loss with two derivatives plus a [`Sparsity`] penalty.
//!
//! A step minimises the penalty plus a quadratic model of the loss, as a lasso, and searches along the line to that
//! point. The model's own gradient there is the dual point: it meets the penalty's bounds, so the gap is of second
//! order in the step. Lee, Sun and Saunders, "Proximal Newton-type methods for minimizing composite functions" (2014).

use std::sync::Arc;

use super::local_model::LocalModel;
use super::screen::{Columns, Correlations};
use super::subproblem::Subproblem;
use super::working_set::working_set;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Function, SecondOrder, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::{Method, PathMethod, Setup, Step};
use crate::stop::{Halt, Stop};

/// The share of the model's decrease that a step must bring.
pub const SUFFICIENT: f64 = 1e-2;

/// Beyond this many free coefficients, making the dual point orthogonal to them is left to the certificate.
const MOST_FREE: usize = 64;

pub const FIRST_DAMPING: f64 = 1e-3;
const LEAST_DAMPING: f64 = 1e-9;

/// The damping after a step that went the whole way to the model's minimiser, or did not.
pub fn next_damping(damping: f64, is_whole: bool) -> f64 {
    (damping * if is_whole { 0.1 } else { 30.0 }).clamp(LEAST_DAMPING, 1.0)
}

/// A point, with the loss there.
struct Point<T> {
    x: Vec<T>,
    residual: Vec<T>,
    loss: f64,
    gradient: Vec<T>,
}

pub struct ProximalNewton<T> {
    model: Model<T>,
    loss: Arc<dyn SecondOrder<T>>,
    columns: Arc<Columns<T>>,
    penalty: Sparsity,
    tolerance: f64,
    point: Point<T>,
    dual: Vec<T>,
    /// The last model's gradient at its minimiser, whether or not the step went there.
    estimate: Vec<T>,
    correlations: Correlations<T>,
    local: LocalModel<T>,
    /// Whether the dual point is to be of use to a certificate.
    certifies: bool,
    damping: f64,
    /// The work of the steps that a newer Hessian might have spared.
    waste: usize,
    /// The steps taken under the present penalty.
    steps: usize,
    /// The last two solutions of a path, the later last, and their `λ`.
    solved: Vec<(f64, Vec<T>)>,
    lambda: Option<f64>,
    working: usize,
    work: usize,
}

fn point_at<T: Scalar>(model: &Model<T>, loss: &dyn SecondOrder<T>, x: Vec<T>) -> Point<T> {
    let (residual, mut gradient) = (model.residual_of(&x), vector::zeros(model.y.len()));
    Point { loss: loss.evaluate(&residual, &mut gradient), x, residual, gradient }
}

impl<T: Scalar> ProximalNewton<T> {
    pub fn start(setup: Setup<T>, loss: Arc<dyn SecondOrder<T>>, penalty: Sparsity) -> Result<Self, Halt> {
        let Setup { context, model, x, .. } = setup;
        let (columns, point) = (Columns::of(context, &penalty)?, point_at(model, &*loss, x.to_vec()));
        let mut correlations = Correlations::new(x.len());
        correlations.update(&columns, &point.gradient, &penalty);
        Ok(Self {
            local: LocalModel::new(&model.a, loss.curvature(&point.residual, None, FIRST_DAMPING)),
            model: model.clone(),
            dual: point.gradient.clone(),
            estimate: point.gradient.clone(),
            loss,
            columns,
            penalty,
            tolerance: context.tolerance,
            point,
            correlations,
            certifies: true,
            damping: FIRST_DAMPING,
            waste: 0,
            steps: 0,
            solved: Vec::new(),
            lambda: None,
            working: 0,
            work: 0,
        })
    }

    /// Spares the work on the dual point.
    pub fn uncertified(self) -> Self {
        Self { certifies: false, ..self }
    }

    fn objective(&self, point: &Point<T>) -> f64 {
        point.loss + self.penalty.value(&point.x)
    }

    /// Continues the line through the path's last two solutions, in `log λ`, if that lowers the objective.
    fn extrapolate(&mut self) {
        let (Some(lambda), [(first, older), (second, _)]) = (self.lambda, &self.solved[..]) else { return };
        let ratio = ((second / lambda).ln() / (first / second).ln()).min(2.0);
        let mut x = self.point.x.clone();
        for j in vector::support(&x) {
            let moved = x[j] + (x[j] - older[j]).times(ratio);
            x[j] = self.penalty.clamp(j, if moved.re() * x[j].re() > 0.0 { moved } else { T::ZERO });
        }
        let point = point_at(&self.model, &*self.loss, x);
        if self.objective(&point) < self.objective(&self.point) {
            self.point = point;
        }
    }

    /// Backtracks from `full`, the model's minimiser, and returns the length of the step that it took.
    fn search(&mut self, full: Point<T>) -> f64 {
        let (before, whole) = (self.objective(&self.point), full.x.clone());
        let rows = [&full.residual, &self.point.residual, &self.point.gradient].map(|values| vector::reals(values));
        let promised = vector::sum_terms(rows, &mut [], |new, old, gradient| [(new - old) * gradient, 0.0])
            + (self.penalty.value(&whole) - self.penalty.value(&self.point.x));
        let rounding = 1e-14 * before.abs();
        let (mut trial, mut length) = (full, 1.0);
        while length > f64::EPSILON {
            let rise = self.objective(&trial) - before;
            if rise <= SUFFICIENT * length * promised.min(0.0) + rounding {
                self.point = trial;
                return length;
            }
            // The least of the parabola with the same slope and rise, but no leap.
            let best = -0.5 * length * promised / (rise - length * promised);
            length *= if best > 0.1 { best.min(0.5) } else { 0.1 };
            vector::combine(length, &whole, 1.0 - length, &self.point.x, &mut trial.x);
            trial.x.iter_mut().enumerate().for_each(|(j, x)| *x = self.penalty.clamp(j, *x));
            trial = point_at(&self.model, &*self.loss, trial.x);
        }
        0.0
    }

    /// Takes `dual` for the dual point, once it is orthogonal to the free columns.
    fn set_dual(&mut self, mut dual: Vec<T>, stop: &Stop) -> Result<(), Halt> {
        let mut free = Vec::new();
        self.penalty.free_coordinates(Some(&self.point.x), &vector::zeros(self.point.x.len()), &mut free);
        if self.certifies && (1..=MOST_FREE).contains(&free.len()) {
            self.local.project(&mut dual, free, stop)?;
        }
        self.correlations.update(&self.columns, &dual, &self.penalty);
        self.dual = dual;
        Ok(())
    }
}

impl<T: Scalar> Method<T> for ProximalNewton<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (a, m) = (self.model.a.clone(), self.dual.len());
        let (mut working, truncated) = working_set(&self.point.x, self.correlations.values(), &self.penalty, m);
        if self.steps == 0 {
            self.extrapolate();
        }
        // Three passes over the working set, and the exponentials.
        let step_cost = 6 * a.cost_at(&working) + working.len().pow(2) * 8 + 100 * m;
        self.waste = self.waste.saturating_add(if self.steps > 0 { step_cost } else { 0 });
        if self.waste.saturating_add(step_cost / 2) >= self.local.sunk_cost() {
            self.local.renew(self.loss.curvature(&self.point.residual, Some(&self.estimate), self.damping));
            self.waste = 0;
        }
        let is_direct = self.local.cover(&mut working, &self.penalty, stop)?;

        let (mut exact, mut correlation) = (vector::zeros(working.len()), vector::zeros(self.point.x.len()));
        a.adjoint_at(&self.point.gradient, &working, &mut exact);
        working.iter().zip(exact).for_each(|(&j, value)| correlation[j] = value);
        let mut problem = Subproblem::new(&working, &self.point.x, &correlation, &self.penalty);
        let violation = problem.violation();
        // The gap is about the violation times ‖x‖₁. Precision is wasted on a set known to lack coefficients.
        let enough = 0.5 * self.tolerance * self.objective(&self.point).abs() / vector::norm_l1(&self.point.x);
        let share = match () {
            () if truncated => 0.3,
            () if is_direct => 0.0,
            () => 0.01,
        };
        // At lambda_max, rounding alone would bring in a coefficient.
        if self.steps > 0 || violation > 1e-9 * self.penalty.lambda {
            self.local.solve(&mut problem, &working, (share * violation).max(enough.min(0.1 * violation)), stop)?;
        }
        let mut x = self.point.x.clone();
        working.iter().zip(problem.x()).for_each(|(&j, &value)| x[j] = value);
        let full = point_at(&self.model, &*self.loss, x);

        let mut dual = full.residual.clone();
        vector::add_scaled(-1.0, &self.point.residual, &mut dual);
        self.local.curvature().times(&mut dual);
        let foreseen = vector::norm_squared(&dual);
        vector::add_scaled(1.0, &self.point.gradient, &mut dual);
        let is_misled = 4.0 * vector::distance_squared(&dual, &full.gradient) > foreseen
            && foreseen > 1e-24 * vector::norm_squared(&dual);
        self.estimate.clone_from(&dual);
        let is_whole = self.search(full) == 1.0;
        self.damping = next_damping(self.damping, is_whole);
        if !is_whole {
            self.waste = usize::MAX;
            dual.copy_from_slice(&self.point.gradient);
        } else if is_misled {
            self.waste = self.waste.saturating_mul(2);
        }
        self.set_dual(dual, stop)?;
        (self.steps, self.working) = (self.steps + 1, working.len());
        self.work = step_cost + std::mem::take(&mut self.local.work);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let iterate = Iterate::at(&self.point.x).with_residual(&self.point.residual);
        Iterate {
            fresh: true,
            loss_value: Some(self.point.loss),
            ..iterate.with_dual(&self.dual, self.correlations.values())
        }
    }

    fn details(&self) -> Details {
        vec![("working_set", self.working as f64), ("sweeps", self.local.sweeps as f64)]
    }

    fn work(&self) -> Option<usize> {
        Some(self.work)
    }

    fn patience(&self) -> u64 {
        40
    }
}

impl<T: Scalar> PathMethod<T> for ProximalNewton<T> {
    fn set_penalty(&mut self, lambda: f64, penalty: &Sparsity) {
        match self.lambda.replace(lambda) {
            Some(last) if last > lambda && lambda > 0.0 => self.solved.push((last, self.point.x.clone())),
            _ => self.solved.clear(),
        }
        self.solved.drain(..self.solved.len().saturating_sub(2));
        (self.penalty, self.steps) = (penalty.clone(), 0);
        self.correlations.update(&self.columns, &self.dual, penalty);
    }
}

//! The stopping test of plain least squares, which has no useful dual.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::Status;
use crate::certificate::{Answer, Certificate, Model};
use crate::control::Details;
use crate::linalg::pseudoinverse::Pseudoinverse;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::least_squares::{Findings, Lengths, pseudoinverse};
use crate::method::{Member, Method, Run, Setup, StallTest, Step};
use crate::operator::iterative;
use crate::stop::{Halt, Stop};

/// The error of a computed residual, as a share of the terms that went into it.
const ROUNDING: f64 = 1e-14;

/// Huge coefficients that cancel have a huge rounding. It excuses no residual above this share of `y`.
const MOST_EXCUSED: f64 = 1e-7;

/// A run that has converged once every column has `|aᴴr| ≤ tolerance·‖a‖·‖r‖` and the objective is within `tolerance`
/// of the least, or else the fit is exact.
///
/// The first does not imply the second: nearly collinear columns hide a long way down behind a small gradient.
pub struct Stationary<T> {
    model: Model<T>,
    method: Box<dyn Method<T>>,
    tolerance: f64,
    findings: Arc<Findings>,
    lengths: Arc<Lengths>,
    /// Gives the least residual. Without it, conjugate gradients must find that to rounding.
    inverse: Option<Arc<Pseudoinverse<T>>>,
    /// The length of the least residual, as last found.
    least: Option<f64>,
    /// The step before which it is not sought again, after a search that failed.
    next_search: u64,
    y_length: f64,
    objective: f64,
    gradient: f64,
    /// The point of least objective, and the least gradient seen.
    best: (Vec<T>, f64),
    least_gradient: f64,
    stall_test: StallTest,
}

/// How near a point is to a minimiser.
struct Optimality {
    /// `‖r‖`.
    misfit: f64,
    /// The largest `|aᴴr|/(‖a‖·‖r‖)`, less its rounding.
    gradient: f64,
    /// A length of residual that counts as nothing.
    negligible: f64,
}

impl<T: Scalar> Stationary<T> {
    pub fn new(setup: Setup<T>, method: Box<dyn Method<T>>, is_factored: bool) -> Result<Self, Halt> {
        let Setup { context, model, x, stop } = setup;
        let inverse = is_factored.then(|| pseudoinverse(context, stop)).transpose()?;
        let lengths = match &inverse {
            Some(inverse) => Arc::new(Lengths(inverse.column_lengths().to_vec())),
            None => Lengths::of(context, stop)?,
        };
        let objective = model.loss.value(&model.residual_of(x));
        Ok(Self {
            model: model.clone(),
            method,
            tolerance: context.tolerance,
            findings: Findings::of(context)?,
            lengths,
            inverse,
            least: None,
            next_search: 0,
            y_length: vector::norm(&model.y),
            objective,
            gradient: f64::INFINITY,
            best: (x.to_vec(), objective),
            least_gradient: f64::INFINITY,
            stall_test: StallTest::default(),
        })
    }

    fn measure(&self, x: &[T], residual: &[T], correlation: &[T]) -> Optimality {
        let (mut terms, mut steepest) = (0.0, 0.0f64);
        for ((x, v), &length) in x.iter().zip(correlation).zip(&self.lengths.0).filter(|(_, length)| **length > 0.0) {
            (terms, steepest) = (terms + x.times(length).square(), steepest.max(v.over(length).square()));
        }
        let (misfit, rounding) = (vector::norm(residual), ROUNDING * (self.y_length + terms.sqrt()));
        Optimality {
            misfit,
            gradient: ratio((steepest.sqrt() - rounding).max(0.0), misfit),
            negligible: rounding.min(MOST_EXCUSED * self.y_length).max(self.tolerance.powi(2) * self.y_length),
        }
    }

    fn is_near(&self, optimality: &Optimality, least: f64) -> bool {
        optimality.misfit - least <= 0.5 * self.tolerance * optimality.misfit + optimality.negligible
    }

    /// Whether the point passes, as far as can be told without more work.
    fn is_promising(&self, optimality: &Optimality) -> bool {
        let is_due = self.stall_test.steps >= self.next_search;
        self.is_near(optimality, 0.0)
            || (optimality.gradient <= self.tolerance
                && self.least.map_or(is_due, |least| self.is_near(optimality, least)))
    }

    /// Whether a promising point is as low as any.
    fn is_least(&mut self, optimality: &Optimality, mut residual: Vec<T>, stop: &Stop) -> Result<bool, Halt> {
        if self.is_near(optimality, 0.0) {
            return Ok(true);
        }
        self.least = match &self.inverse {
            Some(inverse) => Some(
                (optimality.misfit.powi(2) - vector::norm_squared(&inverse.coordinates(&residual))).max(0.0).sqrt(),
            ),
            None => {
                let is_solved = iterative::least_squares(&*self.model.a, &mut residual, stop)?.1;
                let (m, n) = self.model.a.shape();
                self.next_search = 2 * self.stall_test.steps + iterative::most_steps(m, n) as u64;
                is_solved.then(|| vector::norm(&residual))
            }
        };
        let is_least = self.least.is_some_and(|least| self.is_near(optimality, least));
        self.findings.is_ill_conditioned.fetch_or(!is_least, Relaxed);
        Ok(is_least)
    }
}

impl<T: Scalar> Run for Stationary<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.method.step(stop)?;
        let iterate = self.method.iterate();
        let running = iterate.residual.zip(iterate.correlation).map(|(r, v)| self.measure(iterate.x, r, v));
        let (optimality, has_converged) = match running {
            Some(optimality) if step == Step::Moved && !self.is_promising(&optimality) => (optimality, false),
            _ => {
                let residual = self.model.residual_of(iterate.x);
                let optimality = self.measure(iterate.x, &residual, &self.model.a.adjoint_of(&residual));
                let has_converged = self.is_promising(&optimality) && self.is_least(&optimality, residual, stop)?;
                (optimality, has_converged)
            }
        };
        (self.objective, self.gradient) = (0.5 * optimality.misfit.powi(2), optimality.gradient);
        let lowered = self.objective < self.best.1;
        if lowered || has_converged {
            self.best.0.copy_from_slice(self.method.iterate().x);
            self.best.1 = self.objective;
        }
        let improved = lowered || self.gradient < self.least_gradient;
        self.least_gradient = self.least_gradient.min(self.gradient);
        Ok(if has_converged {
            Step::Last(Status::Converged)
        } else {
            self.stall_test.count(step, improved, self.method.patience())
        })
    }

    fn current(&self) -> Certificate {
        Certificate::uncertified(self.objective)
    }

    fn best(&self) -> Certificate {
        Certificate::uncertified(self.best.1)
    }

    fn details(&self) -> Details {
        [self.method.details(), vec![("relative_gradient", self.gradient)]].concat()
    }
}

impl<T: Scalar> Member<T> for Stationary<T> {
    fn answer(&self) -> Answer<T> {
        Answer::new(&self.best.0, &[])
    }
}

//! Basis pursuit, `‖x‖₁` with `Ax = y`, and its denoising form, with `‖y − Ax‖ ≤ ε`.

use std::sync::Arc;

use crate::certificate::{Certificate, Model};
use crate::error::Result;
use crate::function::{Ball, Function, Sparsity};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::{Algorithm, MethodInfo, Terms, admm, amp, chambolle_pock, pareto};
use crate::operator::Access;
use crate::prepare::equilibration::row_factors;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::memory;
use crate::run::{Certified, Driver, Feasible, Plan};
use crate::{Settings, Solution, Status, method};

pub struct BasisPursuit {
    pub linear: Linear,
    pub options: Regression,
    /// 0 for basis pursuit.
    pub epsilon: f64,
}

/// The methods that serve at least one of these values of `ε`.
pub fn methods(epsilons: &[f64]) -> Vec<MethodInfo> {
    let form = |&radius: &f64| Terms::new(Ball { radius, reference: 1.0 }, Sparsity::l1(1.0), Access::FULL);
    method::offered(&epsilons.iter().map(form).collect::<Vec<_>>())
}

impl BasisPursuit {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.linear.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let algorithm = self.choose::<T>(settings)?;
        let memory = memory(&self.linear, algorithm.memory(), self.linear.count);
        Ok(Plan::new::<T>(memory, settings, move |mut driver| self.solve(&mut driver, &algorithm)))
    }

    pub fn choose<T: Scalar>(&self, settings: &Settings) -> Result<Algorithm<T>> {
        let a = self.linear.a.access();
        let a = Access { is_frame: a.is_frame && !self.options.standardize, ..a };
        let terms = Terms::new(Ball { radius: self.epsilon, reference: 1.0 }, self.options.penalty.clone(), a);
        let default = match () {
            () if amp::spec().serves(&terms) => amp::spec(),
            () if a.is_stored && (self.epsilon > 0.0 || !T::COMPLEX) => pareto::spec(),
            () if a.has_direct_solve() => admm::spec(),
            () => chambolle_pock::spec(),
        };
        Algorithm::choose(settings, method::all(), &default, &terms)
    }

    pub fn solve<T: Scalar>(&self, driver: &mut Driver, algorithm: &Algorithm<T>) -> Result<Solution> {
        let mut data = Scaled::<T>::new(&self.linear, &self.options);
        // An equation holds in any units. The columns of a batch share the rows, so the first speaks for all.
        if self.epsilon == 0.0
            && !self.options.standardize
            && !self.linear.a.is_frame()
            && let Some(factors) = row_factors(&*data.a, &data.raw_y(0))
        {
            let sample_weights = Some(factors.iter().map(|factor| factor * factor).collect());
            data = Scaled::new(&self.linear, &Regression { sample_weights, ..self.options.clone() });
        }
        let (context, tolerance) = (data.context(driver.limits.tolerance), driver.limits.tolerance);
        let ball = |y: &[T]| Ball { radius: (self.epsilon / data.y_unit).min(1e150), reference: vector::norm(y) };
        // Standardised columns have length √m, and a coefficient is to count as if its column had length 1.
        let unit = if self.options.standardize { (self.linear.m as f64).sqrt() } else { 1.0 / data.penalty_unit };
        let at_zero = |y: &[T]| Certificate::certified(0.0, 0.0, ball(y).violation(y), 0.0);
        let (mut solution, answers) =
            data.solve_columns(driver, algorithm, unit * data.y_unit, at_zero, |column, _| {
                let y = data.y(column);
                let start =
                    if ball(&y).violation(&y) == 0.0 { vector::zeros(self.linear.n) } else { data.start(column) };
                let model =
                    Model { a: data.a.clone(), loss: Arc::new(ball(&y)), penalty: Arc::new(data.penalty(1.0)), y };
                Ok(Box::new(Feasible::new(Certified::new(algorithm, &context, model, start), tolerance)))
            })?;
        solution.outputs.push(("dual", data.dual_output(&answers, self.linear.count == 1, unit)));
        if solution.status == Status::Infeasible {
            let warning = "no x brings the residual within the bound: x has the least residual, and dual its direction";
            solution.warnings.push(warning.into());
        }
        Ok(solution)
    }
}

//! Plain least squares.

use std::sync::atomic::Ordering::Relaxed;

use crate::certificate::Model;
use crate::error::Result;
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar};
use crate::method::least_squares::Findings;
use crate::method::{Algorithm, Setup, Spec, Terms, least_squares, proximal_gradient};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::{memory, uncertified_at_zero};
use crate::run::{Plan, Stationary};
use crate::{Settings, Solution, Status};

/// The most multiply-adds of a factorisation that is the default for a dense matrix: some seconds.
const DENSE_WORK: f64 = 1e11;
/// Up to this many a factorisation is too cheap to forgo, as the default for any `A` and as the judge of any method.
const SMALL_WORK: f64 = 3e8;

pub struct LeastSquares(pub Linear);

/// Those that find the shortest solution.
pub fn methods<T: Scalar>() -> Vec<Spec<T>> {
    vec![
        least_squares::direct(),
        least_squares::lsmr(),
        least_squares::cg(),
        proximal_gradient::ista().known_as("gradient", "Gradient descent with backtracking."),
        least_squares::heavy_ball(),
        proximal_gradient::fista().known_as("nesterov", "Nesterov's accelerated gradient, with restarts."),
    ]
}

impl LeastSquares {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.0.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let (terms, Self(linear)) = (Terms::<T>::new(Squared, Sparsity::l1(0.0), self.0.a.access()), self);
        let work = linear.m as f64 * linear.n as f64 * linear.m.min(linear.n) as f64;
        let is_dense = linear.a.matrix().is_some_and(|a| !a.is_sparse());
        let is_direct = terms.a.can_be_formed() && work <= if is_dense { DENSE_WORK } else { SMALL_WORK };
        let default = if is_direct { least_squares::direct() } else { least_squares::lsmr() };
        let algorithm = Algorithm::choose(settings, methods(), &default, &terms)?;
        let is_factored = algorithm.is(least_squares::direct()) || (is_direct && work <= SMALL_WORK);
        let held = if is_factored { least_squares::factored_memory(&terms.a) } else { algorithm.memory() };
        Ok(Plan::new::<T>(memory(&linear, held, linear.count), settings, move |mut driver| {
            let data = Scaled::<T>::new(&linear, &Regression::default());
            let context = data.context(driver.limits.tolerance);
            let (mut solution, _) = data.solve_columns(
                &mut driver,
                algorithm.name(),
                data.y_unit.powi(2),
                uncertified_at_zero,
                |column, stop| {
                    let model = Model {
                        a: data.a.clone(),
                        y: data.y(column),
                        loss: terms.loss.clone(),
                        penalty: terms.penalty.clone(),
                    };
                    let x = data.start(column);
                    let setup = Setup { context: &context, model: &model, x: &x, stop };
                    Ok(Box::new(Stationary::new(setup, algorithm.start(setup)?, is_factored)?))
                },
            )?;
            if let Ok(findings) = Findings::of(&context) {
                report(&findings, linear.m.min(linear.n), &mut solution);
            }
            Ok(solution)
        }))
    }
}

fn report(findings: &Findings, full_rank: usize, solution: &mut Solution) {
    if let Some(&rank) = findings.rank.get() {
        solution.note("rank", rank);
        if rank < full_rank {
            solution.warnings.push(format!(
                "A has rank {rank} and not {full_rank}: some columns are combinations of others, to rounding, so many x \
                 fit equally well"
            ));
        }
    }
    if findings.may_be_longer.load(Relaxed) {
        let warning = "the columns of A are dependent or nearly so, and x may not be the shortest of the solutions";
        solution.warnings.push(warning.into());
    }
    if solution.status != Status::Converged && findings.is_ill_conditioned.load(Relaxed) {
        let warning = "the gradient is small, but the columns of A are so nearly collinear that the objective could not \
                       be shown to be the least; centre the columns, or drop some";
        solution.warnings.push(warning.into());
    }
}

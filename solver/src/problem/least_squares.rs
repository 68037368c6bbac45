//! Plain least squares.

use crate::Settings;
use crate::certificate::Model;
use crate::error::Result;
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar};
use crate::method::{Algorithm, Setup, Spec, Terms, least_squares, proximal_gradient};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::{memory, uncertified_at_zero};
use crate::run::{Plan, Stationary};

pub struct LeastSquares(pub Linear);

/// Those that stay in the row space, and so find the shortest solution.
pub fn methods<T: Scalar>() -> Vec<Spec<T>> {
    vec![
        least_squares::direct(),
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
        let is_direct = terms.a.can_be_formed() && work <= if is_dense { 1e11 } else { 3e8 };
        let default = if is_direct { least_squares::direct() } else { least_squares::cg() };
        let algorithm = Algorithm::choose(settings, methods(), &default, &terms)?;
        Ok(Plan::new::<T>(memory(&linear, algorithm.memory(), linear.count), settings, move |mut driver| {
            let data = Scaled::<T>::new(&linear, &Regression::default());
            let context = data.context(driver.limits.tolerance);
            let (solution, _) = data.solve_columns(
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
                    let method = algorithm.start(Setup { context: &context, model: &model, x: &x, stop })?;
                    Ok(Box::new(Stationary::new(model, x, method, context.tolerance)))
                },
            )?;
            Ok(solution)
        }))
    }
}

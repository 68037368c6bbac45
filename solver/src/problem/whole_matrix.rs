//! Low-rank recovery with the matrix held whole: for the `epsilon` form, and for the interior-point method.

use std::sync::Arc;

use super::low_rank::{Measurements, Recovered, stacked};
use crate::certificate::Model;
use crate::error::Result;
use crate::function::{Ball, Spectral, Squared};
use crate::linalg::partial_svd::leading_part;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, vector};
use crate::method::interior_point::{EXPECTED_STEPS, Formulation};
use crate::method::{Algorithm, Context, Member};
use crate::run::{Certified, Driver, Feasible};
use crate::{Status, function};

/// Singular values below these shares of the largest are dropped: the first that leaves the certificate whole.
const CUTS: [f64; 4] = [1e-5, 1e-7, 1e-9, 1e-11];

/// A function of the singular values, and the bound on the residual if that replaces the squared error.
pub struct WholeMatrix {
    pub penalty: function::Shared<f64>,
    pub epsilon: Option<f64>,
}

impl WholeMatrix {
    fn model<T: Scalar>(&self, data: &Measurements<T>, tolerance: f64) -> (Model<T>, Arc<Spectral<T>>) {
        let loss: function::Shared<T> = match self.epsilon {
            Some(epsilon) => {
                Arc::new(Ball { radius: (epsilon / data.y_unit).min(1e150), reference: vector::norm(&data.y) })
            }
            None => Arc::new(Squared),
        };
        let penalty = Arc::new(Spectral::new(data.measure.size(), self.penalty.clone(), tolerance));
        (Model { a: (data.operator)(), y: data.y.clone(), loss, penalty: penalty.clone() }, penalty)
    }

    /// The steps on factors that cost as much as the interior-point method would, if that can serve.
    pub fn steps_worth<T: Scalar>(
        &self,
        data: &Measurements<T>,
        algorithm: &Algorithm<T>,
        tolerance: f64,
    ) -> Option<u64> {
        let ((model, _), (m, n)) = (self.model(data, tolerance), data.measure.size());
        let whole = Formulation::new(&algorithm.terms(&model))?.cost(&*model.a) + 30.0 * ((m + n) as f64).powi(3);
        // A step has a few products, and decompositions whose calls alone cost as much as 50,000 multiply-adds.
        Some(
            (EXPECTED_STEPS as f64 * whole / (4 * model.a.cost() + 20 * m * n + 50_000) as f64) as u64
                + EXPECTED_STEPS as u64,
        )
    }

    pub fn solve<T: Scalar>(
        &self,
        driver: &mut Driver,
        data: &Measurements<T>,
        algorithm: &Algorithm<T>,
        start: &Svd<T>,
        to_user: impl Fn(&Svd<T>) -> Svd<T>,
    ) -> Result<Recovered<T>> {
        let ((m, n), tolerance) = (data.measure.size(), driver.limits.tolerance);
        let ((model, spectral), mut x) = (self.model(data, tolerance), vector::zeros(m * n));
        if self.epsilon.is_none() || model.loss.violation(&model.y) > 0.0 {
            start.expand(&mut x);
        }
        let [unit, dual_unit] = if self.epsilon.is_some() {
            [data.y_unit / data.a_unit, 1.0 / data.a_unit]
        } else {
            [data.y_unit.powi(2), data.y_unit]
        };
        let run = Certified::new(algorithm, &Context::new(model.a.clone(), tolerance, 1.0), model.clone(), x)
            .refreshing_every(5);
        let (mut run, decompose) =
            (Feasible::new(run, tolerance), |run: &Feasible<T>| leading_part(&run.answer().x(m * n), m));
        let mut solution = driver.drive(algorithm, &mut run, unit, |run| stacked(&to_user(&decompose(run))))?;
        let mut svd = driver.wind_up(solution.status, || decompose(&run)).unwrap_or_else(|| {
            // There is no time to decompose the best point, so the answer is the last one that was.
            let (latest, mut x) = (spectral.latest(), vector::zeros(m * n));
            latest.expand(&mut x);
            let residual = model.residual_of(&x);
            solution.objective = unit * (self.penalty.value(&latest.s) + model.loss.value(&residual));
            solution.infeasibility = model.loss.violation(&residual);
            solution.gap = solution.dual_objective.map(|dual| solution.objective - dual);
            solution.relative_gap =
                solution.gap.map(|gap| (gap / solution.objective).abs()).filter(|gap| gap.is_finite());
            latest
        });
        if solution.status == Status::Converged && run.certified().is_interior() {
            // An interior point has full rank, and its least singular values may matter where the columns of A are large.
            let (whole, mut x) = (Svd::of(matrix::view(&run.answer().x(m * n), m)), vector::zeros(m * n));
            let cut = |share: f64| {
                whole
                    .clone()
                    .with_values(whole.s.iter().map(|&s| if s < share * whole.s[0] { 0.0 } else { s }).collect())
            };
            let is_certified = |svd: &Svd<T>| {
                svd.expand(&mut x);
                run.certified().adopt(&x)
            };
            svd = CUTS.into_iter().map(cut).find(is_certified).unwrap_or_else(|| cut(0.0));
            solution = driver.drive(algorithm, &mut run, unit, |_| None)?;
        }
        Ok(Recovered { solution, svd, dual: Some(vector::scaled(dual_unit, &run.answer().dual)) })
    }
}

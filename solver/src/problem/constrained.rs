//! Least squares over a set: an ℓ1 ball, or the simplex.

use std::sync::Arc;

use crate::certificate::{Certificate, Model};
use crate::error::Result;
use crate::function::{L1Ball, Simplex, Squared};
use crate::linalg::{Scalar, for_scalar};
use crate::method::{Algorithm, MethodInfo, Terms, pareto, proximal_gradient};
use crate::operator::Access;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::{at_zero, memory};
use crate::run::{Certified, Plan};
use crate::{Settings, function, method};

#[derive(Clone, Copy)]
pub enum Set {
    /// Of this radius.
    L1Ball(f64),
    Simplex,
}

impl Set {
    /// The indicator, for coefficients in multiples of `unit`.
    fn function<T: Scalar>(self, unit: f64) -> function::Shared<T> {
        match self {
            Self::L1Ball(radius) => Arc::new(L1Ball { radius: (radius / unit).min(1e150) }),
            Self::Simplex => Arc::new(Simplex { total: (1.0 / unit).min(1e150) }),
        }
    }

    fn terms<T: Scalar>(self, a: Access) -> Terms<T> {
        Terms { loss: Arc::new(Squared), penalty: self.function(1.0), a }
    }

    pub fn methods(self) -> Vec<MethodInfo> {
        method::offered(&[self.terms(Access::FULL)])
    }
}

pub struct Constrained {
    pub linear: Linear,
    pub set: Set,
}

impl Constrained {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.linear.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let (Self { linear, set }, fista) = (self, proximal_gradient::fista());
        let terms = set.terms::<T>(linear.a.access());
        let default = if terms.a.is_stored && pareto::spec().serves(&terms) { pareto::spec() } else { fista };
        let algorithm = Algorithm::choose(settings, method::all(), &default, &terms)?;
        Ok(Plan::new::<T>(memory(&linear, algorithm.memory(), linear.count), settings, move |mut driver| {
            let data = Scaled::<T>::new(&linear, &Regression::default());
            let (context, set) = (data.context(driver.limits.tolerance), set.function(data.x_unit()));
            let at_zero = |y: &[T]| Certificate { infeasibility: set.violation(&[T::ZERO]), ..at_zero(y) };
            let (mut solution, answers) =
                data.solve_columns(&mut driver, &algorithm, data.y_unit.powi(2), at_zero, |column, _| {
                    let model =
                        Model { a: data.a.clone(), y: data.y(column), loss: Arc::new(Squared), penalty: set.clone() };
                    Ok(Box::new(Certified::new(&algorithm, &context, model, data.start(column))))
                })?;
            solution.outputs.push(("dual", data.dual_output(&answers, linear.count == 1, data.y_unit)));
            Ok(solution)
        }))
    }
}

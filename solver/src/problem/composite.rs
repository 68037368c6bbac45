//! `f(Ax − y) + g(x)`, for any two functions of the catalogue.

use std::sync::Arc;

use crate::certificate::Model;
use crate::error::Result;
use crate::function::{Class, Squared};
use crate::linalg::{Scalar, vector};
use crate::method::{Algorithm, Context, Member, Terms, admm, cd, chambolle_pock, proximal_gradient};
use crate::operator::Hstack;
use crate::prepare::arrays;
use crate::prepare::linear::Linear;
use crate::problem::columns::memory;
use crate::run::{Certified, Driver, Plan, WithResiduals};
use crate::{Settings, Solution, function, method};

pub struct Composite<T> {
    pub linear: Linear,
    pub f: function::Shared<T>,
    pub g: function::Shared<T>,
}

impl<T: Scalar> Composite<T> {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        let Self { linear, f, g } = self;
        // The model's residual is ŷ − Âx, so Â = −A and ŷ = −y. A squared error has its weight folded in, which makes the
        // problem the lasso's own model. Most functions are not homogeneous, so the data keeps its units.
        let (factor, loss) = match f.class() {
            Class::Quadratic(weight) => (-weight.sqrt(), Arc::new(Squared) as _),
            _ => (-1.0, f),
        };
        let terms = Terms { loss, penalty: g, a: linear.a.access() };
        let default = match () {
            () if terms.a.is_stored && cd::spec().serves(&terms) => cd::spec(),
            // A cheap factorisation makes the sizes of the columns irrelevant.
            () if terms.smooth().is_ok() && !(terms.a.is_stored && linear.m.min(linear.n) <= 500) => {
                proximal_gradient::fista()
            }
            () if terms.a.has_direct_solve() => admm::spec(),
            () => chambolle_pock::spec(),
        };
        let algorithm = Algorithm::choose(settings, method::all(), &default, &terms)?;
        let memory = memory(&linear, algorithm.memory(), 1);
        Ok(Plan::new::<T>(memory, settings, move |driver| solve(driver, &linear, terms, factor, &algorithm)))
    }
}

fn solve<T: Scalar>(
    mut driver: Driver,
    linear: &Linear,
    terms: Terms<T>,
    factor: f64,
    algorithm: &Algorithm<T>,
) -> Result<Solution> {
    let (a, a_unit) = linear.a.build::<T>();
    let (a, y) = (Hstack::shared(vec![(factor * a_unit, a)]), vector::scaled(factor, &arrays::dense::<T>(&linear.y)));
    let start =
        linear.start.as_ref().map_or_else(|| vector::zeros(linear.n), |start| arrays::dense::<T>(start).to_vec());
    let (context, model) = (
        Context::new(a.clone(), driver.limits.tolerance, 1.0),
        Model { a, y: y.into(), loss: terms.loss, penalty: terms.penalty },
    );
    let mut run = WithResiduals::new(Certified::new(algorithm, &context, model, start), driver.limits.tolerance);

    let x_of = |run: &WithResiduals<T>| {
        arrays::array(vec![linear.n], run.answer().x(linear.n)).with_labels(0, linear.labels(1))
    };
    let mut solution = driver.drive(algorithm.name(), &mut run, 1.0, |run| Some(x_of(run)))?;
    solution.outputs.push(("x", x_of(&run)));
    solution.note("nonzeros", run.answer().support.len());
    if run.has_decided {
        solution.warnings.push(
            "no dual point had a finite value, so there is no gap; the residuals of the optimality conditions decided"
                .into(),
        );
    } else {
        let dual = vector::scaled(factor, &run.answer().dual);
        solution.outputs.push(("dual", arrays::array(vec![linear.m], dual).with_labels(0, linear.labels(0))));
    }
    Ok(solution)
}

//! `f(Ax − y) + g(x)`, for any two functions of the catalogue.

use std::sync::Arc;

use crate::certificate::{Model, SEPARATION};
use crate::error::Result;
use crate::function::{Class, Squared};
use crate::linalg::{Scalar, vector};
use crate::method::{Algorithm, Context, Member, Terms, admm, cd, chambolle_pock, proximal_gradient};
use crate::operator::{Design, Hstack};
use crate::prepare::arrays;
use crate::prepare::equilibration::{column_factors, row_factors};
use crate::prepare::linear::Linear;
use crate::problem::columns::memory;
use crate::run::{Certified, Driver, Plan, WithRays};
use crate::{Settings, Solution, Status, function, method};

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
        // Options are meant for the first-order method that the loss would otherwise get.
        let may_be_newton = terms.squared().is_ok() || settings.options.is_empty();
        let default = match () {
            () if terms.a.is_stored && may_be_newton && cd::spec().serves(&terms) => cd::spec(),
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

/// The model, with the factors that take its `u` and its `x` back to the user's.
struct Preconditioned<T> {
    model: Model<T>,
    rows: Option<Vec<f64>>,
    columns: Option<Vec<f64>>,
}

/// Evens out the rows of a constraint and, if `scales_columns`, the columns under a separable `g`.
fn precondition<T: Scalar>(mut model: Model<T>, scales_columns: bool) -> Preconditioned<T> {
    let (mut rows, mut columns) = (None, None);
    if model.has_rows()
        && let Some(factors) = row_factors(&*model.a, &model.y)
    {
        let mut y = model.y.to_vec();
        vector::scale_each(&factors, &mut y);
        if let Some(loss) = model.loss.rescaled(&Vec::from_iter(factors.iter().map(|factor| 1.0 / factor))) {
            let squares = Vec::from_iter(factors.iter().map(|factor| factor * factor));
            model = Model { a: Arc::new(Design::new(model.a, Some(&squares), false)), y: y.into(), loss, ..model };
            rows = Some(factors);
        }
    }
    if scales_columns
        && let Some(factors) = column_factors(&*model.a)
        && let Some(penalty) = model.penalty.rescaled(&factors)
    {
        model = Model { a: Design::with_columns(model.a, factors.clone()), penalty, ..model };
        columns = Some(factors);
    }
    Preconditioned { model, rows, columns }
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
    // Coordinate descent needs no scaling, and a step size that the user gives is for the columns as they are.
    let scales_columns = !algorithm.is(cd::spec()) && !algorithm.has_options() && !terms.a.is_frame;
    let Preconditioned { model, rows, columns } =
        precondition(Model { a, y: y.into(), loss: terms.loss, penalty: terms.penalty }, scales_columns);
    let mut start =
        linear.start.as_ref().map_or_else(|| vector::zeros(linear.n), |start| arrays::dense::<T>(start).to_vec());
    start.iter_mut().zip(columns.iter().flatten()).for_each(|(x, &factor)| *x = x.over(factor));
    let (context, tolerance) = (Context::new(model.a.clone(), driver.limits.tolerance, 1.0), driver.limits.tolerance);
    let mut run = WithRays::new(Certified::new(algorithm, &context, model.clone(), start), tolerance);

    let x_of = |run: &WithRays<T>| {
        let mut x = run.answer().x(linear.n);
        columns.iter().for_each(|factors| vector::scale_each(factors, &mut x));
        arrays::array(vec![linear.n], x).with_labels(0, linear.labels(1))
    };
    let mut solution = driver.drive(algorithm, &mut run, 1.0, |run| Some(x_of(run)))?;
    let (answer, mut dual) = (run.answer(), vector::scaled(factor, &run.answer().dual));
    rows.iter().for_each(|factors| vector::scale_each(factors, &mut dual));
    if solution.status == Status::Infeasible {
        vector::normalise(&mut dual);
        solution.warnings.push("no x that g allows meets the constraint f; dual is a ray that proves it".into());
    }
    solution.outputs =
        vec![("x", x_of(&run)), ("dual", arrays::array(vec![linear.m], dual).with_labels(0, linear.labels(0)))];
    solution.note("nonzeros", answer.support.len());
    if model.separates(&answer.x(linear.n), &driver.stop) == Ok(true) {
        solution.warnings.push(SEPARATION.into());
    }
    Ok(solution)
}

//! Total variation in one or two dimensions: denoising, and deblurring or any other linear inverse problem.

use std::sync::Arc;

use crate::certificate::{Arrangement, Model, Variation, VariationCertifier};
use crate::error::Result;
use crate::function::{PointwiseBall, SeparableSum, Sparsity, Squared, Support};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::{
    Algorithm, Spec, Terms, admm, chambolle_pock, choose, dynamic_programming, interior_point, proximal_gradient,
};
use crate::operator::{Access, Adjoint, Gradient, Grid, Hstack, Identity, Shared, iterative, transpose};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::run::{CertifiedBy, Driver, Plan};
use crate::{Array, Settings, Solution};

pub struct TotalVariation {
    pub y: Array,
    pub a: Option<Description>,
    pub grid: Grid,
    /// Of `x`, as it is returned.
    pub shape: Vec<usize>,
    pub lambda: f64,
    pub isotropic: bool,
    pub start: Option<Array>,
}

pub fn methods<T: Scalar>() -> Vec<Spec<T>> {
    methods_at(0.0)
}

/// For a `λ` in the solver's units.
fn methods_at<T: Scalar>(lambda: f64) -> Vec<Spec<T>> {
    let on_dual =
        proximal_gradient::fista().known_as("fista", "Accelerated projected gradient on the dual. Without A.");
    vec![dynamic_programming::spec(lambda), on_dual, chambolle_pock::spec(), admm::spec(), interior_point::spec()]
}

impl TotalVariation {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(
            self.y.is_complex() || self.a.as_ref().is_some_and(Description::is_complex),
            Self::plan_as(self, settings)
        )
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let (size, is_signal) = (self.grid.size(), self.grid.height == 1 && self.a.is_none() && !T::COMPLEX);
        let lambda = if is_signal { self.lambda / arrays::unit_of(&arrays::dense::<T>(&self.y)) } else { 0.0 };
        let default: Spec<T> = match self.a {
            Some(_) => chambolle_pock::spec(),
            // Options are meant for an iterative method.
            None if is_signal && settings.options.is_empty() => dynamic_programming::spec(lambda),
            None => proximal_gradient::fista(),
        };
        let table = methods_at::<T>(lambda).into_iter().map(|spec| (spec.info, spec)).collect();
        let terms = Terms::new(
            Squared,
            Sparsity::l1(0.0),
            Access::implicit(self.y.size() + Gradient::padded(self.grid).outputs(), size),
        );
        let obstacle = |spec: &Spec<T>| match spec.info.name {
            dynamic_programming::NAME if !is_signal => Some("needs a real vector for y, and A to be left out"),
            name => (is_on_dual(name) && self.a.is_some()).then_some("works on the dual, which needs A to be left out"),
        };
        let algorithm = Algorithm::new(choose(settings, table, default.info, obstacle)?.1, settings, &terms)?;
        let memory = (60 * size + self.a.as_ref().map_or(0, Description::entries)) as f64 + algorithm.memory().shared;
        Ok(Plan::new::<T>(memory, settings, move |driver| solve(driver, &self, &algorithm)))
    }
}

fn is_on_dual(method: &str) -> bool {
    [dynamic_programming::NAME, proximal_gradient::fista::<f64>().info.name].contains(&method)
}

/// The problem as a [`Model`], for a method that works on the dual or on the primal.
fn model<T: Scalar>(problem: &Variation<T>, on_dual: bool, driver: &Driver) -> (Model<T>, Arrangement) {
    let gradient: Shared<T> = Arc::new(problem.gradient());
    if on_dual {
        let model = Model {
            a: Arc::new(Adjoint(gradient)),
            y: problem.y.clone(),
            loss: Arc::new(Squared),
            penalty: Arc::new(problem.ball),
        };
        return (model, Arrangement::Dual);
    }
    // The rows [A; c∇] with the loss ½‖·‖² + (λ/c)‖·‖. The factor c weighs the two alike. An interruption here is
    // met again at the first step.
    let a = problem.a.clone().unwrap_or(Arc::new(Identity(problem.grid.size())));
    let factor = 2.0 * iterative::norm_squared(&*a, &driver.stop).unwrap_or(1.0).sqrt();
    let variation = Support::new(Arc::new(PointwiseBall { radius: problem.ball.radius / factor, ..problem.ball }));
    let loss =
        Arc::new(SeparableSum { first: Arc::new(Squared), length: problem.y.len(), second: Arc::new(variation) });
    let y = [&problem.y[..], &vector::zeros(gradient.shape().0)].concat().into();
    (
        Model {
            a: Hstack::vertical(vec![(1.0, a), (factor, gradient)]),
            y,
            loss,
            penalty: Arc::new(Sparsity::l1(0.0)),
        },
        Arrangement::Primal(factor),
    )
}

fn solve<T: Scalar>(mut driver: Driver, request: &TotalVariation, algorithm: &Algorithm<T>) -> Result<Solution> {
    let (grid, y) = (request.grid, arrays::by_rows::<T>(&request.y));
    let (a, a_unit) = request.a.as_ref().map(Description::build::<T>).unzip();
    let (y_unit, a_unit) = (arrays::unit_of(&y), a_unit.unwrap_or(1.0));
    let ball = PointwiseBall {
        radius: (request.lambda / (y_unit * a_unit)).min(1e150),
        paired: request.isotropic && grid.height > 1,
    };
    let problem = Variation { grid, a, y: vector::scaled(1.0 / y_unit, &y).into(), ball };
    let x = match request.start.as_ref().filter(|_| vector::norm(&problem.y) > 0.0) {
        Some(start) => vector::scaled(a_unit / y_unit, &arrays::by_rows(start)),
        None if problem.a.is_none() => problem.y.to_vec(),
        None => vector::zeros(grid.size()),
    };
    let on_dual = is_on_dual(algorithm.name());
    let (model, arrangement) = model(&problem, on_dual, &driver);
    let first = if on_dual { vector::zeros(model.a.shape().1) } else { x.clone() };
    let certifier = VariationCertifier::new(problem, arrangement, x);
    let mut run = CertifiedBy::new(certifier, algorithm, driver.limits.tolerance, model, first);

    let shaped = |values: &[T], unit: f64, shape: &[usize]| {
        let mut by_columns = values.to_vec();
        transpose(&vector::scaled(unit, values), shape.get(1).copied().unwrap_or(1), &mut by_columns);
        arrays::array(shape.to_vec(), by_columns)
    };
    let image = |run: &CertifiedBy<T, VariationCertifier<T>>| shaped(&run.certifier.x, y_unit / a_unit, &request.shape);
    let mut solution = driver.drive(algorithm, &mut run, y_unit * y_unit, |run| (!on_dual).then(|| image(run)))?;
    let field_shape = if grid.height > 1 { vec![2 * grid.height, grid.width] } else { vec![grid.width] };
    let field = shaped(&run.certifier.field, y_unit * a_unit, &field_shape);
    solution.outputs =
        vec![("x", image(&run)), ("dual", shaped(&run.certifier.u, y_unit, request.y.shape())), ("field", field)];
    Ok(solution)
}

//! Total variation in one or two dimensions: denoising, and deblurring or any other linear inverse problem.

use std::sync::Arc;

use super::kind::{Kind, MethodInfo};
use super::methods::{
    Recipe, {self},
};
use super::operator::{Description, read_grid};
use crate::certificate::{Arrangement, Model, Variation, VariationCertifier};
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::function::{PointwiseBall, SeparableSum, Sparsity, Squared, Support};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::{Context, Setup};
use crate::operator::{Adjoint, Grid, Hstack, Identity, Shared, iterative, transpose};
use crate::prepare::arrays;
use crate::request::Field;
use crate::run::{CertifiedBy, Driver, Plan};
use crate::{Array, Settings, Solution, fields};

const NORM: Field =
    Field::choice("norm", &["isotropic", "anisotropic"], "Sums the gradient's length at each pixel, or its two parts.");

pub static KIND: Kind = Kind {
    name: "total_variation",
    about: "Denoises or deblurs a signal or an image, keeping its edges.",
    formula: "½‖y − Ax‖² + λ·TV(x)",
    fields: &[&[
        Field::required("y", Form::Array, "The signal or the image; with A, its measurements."),
        Field::required(
            "lambda",
            Form::Number,
            "The weight of the variation; for denoising, about the size of the noise.",
        ),
        NORM,
        Field::optional("A", Form::Operator, "A matrix or operator on x, taken by rows; the identity by default."),
        Field::optional(
            "shape",
            Form::Array,
            "The shape of x, [n] or [h, w], where neither y nor the operator tells it.",
        ),
    ]],
    methods: &[
        MethodInfo::new("fista", "Accelerated projected gradient on the dual. Without A.", &[]),
        methods::CHAMBOLLE_POCK,
        methods::ADMM,
    ],
    outputs: &["x", "dual", "field"],
    example: r#"{"kind": "total_variation", "y": [[0.1, 0, 1.1, 0.9], [-0.1, 0.2, 1, 1.2], [0, 0.1, 0.8, 1]], "lambda": 0.2}"#,
    plan,
};

struct Request {
    y: Array,
    a: Option<Description>,
    grid: Grid,
    /// Of `x`, as it is returned.
    shape: Vec<usize>,
    lambda: f64,
    isotropic: bool,
    start: Option<Array>,
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (y, a) = (fields.require("y", Fields::array)?.clone(), fields.operator("A")?);
    let (rows, columns) = a.as_ref().map_or((y.size(), y.size()), |a| (a.rows, a.columns));
    if y.shape().len() > 2 || y.size() != rows {
        return Err(fields.error(
            "y",
            format!("has shape {:?}; give a signal or an image, with an entry for each row of any A", y.shape()),
        ));
    }
    let own = if is_vector(&y) {
        Grid { height: 1, width: y.size() }
    } else {
        Grid { height: y.shape()[0], width: y.shape()[1] }
    };
    let grid = match fields.has("shape") {
        true => read_grid(fields, "shape")?,
        false => a.as_ref().and_then(Description::input_grid).unwrap_or(if own.size() == columns {
            own
        } else {
            Grid { height: 1, width: columns }
        }),
    };
    if grid.size() != columns || columns < 2 {
        return Err(
            fields.error("shape", format!("x has {columns} entries; the shape must hold as many, and at least 2"))
        );
    }
    let shape = if a.is_none() && grid == own {
        y.shape().to_vec()
    } else if grid.height > 1 {
        vec![grid.height, grid.width]
    } else {
        vec![columns]
    };
    let is_complex = y.is_complex() || a.as_ref().is_some_and(Description::is_complex);
    let fits = |start: &Array| start.size() == columns && start.shape().len() <= 2;
    let start = fields::start(settings, is_complex, fits, || format!("an x of shape {shape:?}"))?;
    let lambda = fields.require("lambda", |fields, name| {
        fields.number(name, if a.is_some() { Range::POSITIVE } else { Range::NONNEGATIVE })
    })?;
    let request = Request { y, a, grid, shape, lambda, isotropic: fields.choice(NORM)? == "isotropic", start };
    for_scalar!(is_complex, plan_as(settings, request))
}

fn plan_as<T: Scalar>(settings: &Settings, request: Request) -> Result<Plan> {
    let obstacle = |method: &str| {
        (method == "fista" && request.a.is_some()).then_some("works on the dual, which needs A to be left out")
    };
    let recipe = Recipe::<T>::read(KIND.choose(
        settings,
        if request.a.is_some() { "chambolle_pock" } else { "fista" },
        obstacle,
    )?)?;
    let memory = 60 * request.grid.size()
        + request.a.as_ref().map_or(0, Description::entries)
        + if recipe.name == "admm" { 40_000_000 } else { 0 };
    Ok(Plan::new::<T>(memory as f64, settings, move |driver| solve(driver, &request, &recipe)))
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

fn solve<T: Scalar>(mut driver: Driver, request: &Request, recipe: &Recipe<T>) -> Result<Solution> {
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
    let (model, arrangement) = model(&problem, recipe.name == "fista", &driver);
    let first = if recipe.name == "fista" { vector::zeros(model.a.shape().1) } else { x.clone() };
    let context = Context::new(model.a.clone(), driver.limits.tolerance);
    let mut run = CertifiedBy::new(VariationCertifier::new(problem, arrangement, x), model, |model, stop| {
        recipe.build(Setup { context: &context, model, x: &first, stop }, 1.0)
    });

    let shaped = |values: &[T], unit: f64, shape: &[usize]| {
        let mut by_columns = values.to_vec();
        transpose(&vector::scaled(unit, values), shape.get(1).copied().unwrap_or(1), &mut by_columns);
        arrays::array(shape.to_vec(), by_columns)
    };
    let image = |run: &CertifiedBy<T, VariationCertifier<T>>| shaped(&run.certifier.x, y_unit / a_unit, &request.shape);
    let mut solution =
        driver.drive(recipe.name, &mut run, y_unit * y_unit, |run| (recipe.name != "fista").then(|| image(run)))?;
    let field_shape = if grid.height > 1 { vec![2 * grid.height, grid.width] } else { vec![grid.width] };
    let field = shaped(&run.certifier.field, y_unit * a_unit, &field_shape);
    solution.outputs =
        vec![("x", image(&run)), ("dual", shaped(&run.certifier.u, y_unit, request.y.shape())), ("field", field)];
    Ok(solution)
}

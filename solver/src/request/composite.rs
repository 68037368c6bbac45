//! `f(Ax − y) + g(x)`, for any two functions of the catalogue.

use std::sync::Arc;

use super::functions::{
    Place, Term, {self},
};
use super::kind::Kind;
use super::linear::Linear;
use super::methods::{
    Recipe, {self},
};
use super::operator::Description;
use crate::certificate::Model;
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::{Context, Member};
use crate::operator::{Hstack, is_factorable};
use crate::prepare::arrays;
use crate::request::Field;
use crate::run::{Driver, Plan, WithResiduals};
use crate::{Array, Settings, Solution};

pub static KIND: Kind = Kind {
    name: "composite",
    about: "A problem of your own: any loss and any penalty or constraint from the catalogue of functions.",
    formula: "f(Ax − y) + g(x)",
    fields: &[&[
        Field::optional("A", Form::Operator, "The m × n matrix or operator; the identity by default."),
        Field::optional("y", Form::Array, "What is taken from Ax before f; 0 by default."),
        Field::required("f", Form::Structure, "The name of a function, or {\"function\": name} with its fields."),
        Field::optional("g", Form::Structure, "The same for the function of x; zero by default."),
    ]],
    methods: &[
        methods::CD,
        methods::FISTA,
        methods::ISTA,
        methods::FRANK_WOLFE,
        methods::ADMM,
        methods::CHAMBOLLE_POCK,
        methods::LINEARIZED_ADMM,
    ],
    outputs: &["x", "dual"],
    example: r#"{"kind": "composite", "A": [[1, 0], [1, 1], [1, 2], [1, 3]], "y": [1, 2, 3, 40], "f": {"function": "huber", "delta": 0.5}, "g": {"function": "l1", "weight": 0.1}}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (a, y) = match (fields.operator("A")?, fields.array("y")?) {
        (_, Some(y)) if !is_vector(y) => {
            return Err(fields.error("y", format!("must be a vector; got shape {:?}", y.shape())));
        }
        (Some(a), Some(y)) => (a, y.clone()),
        (None, Some(y)) => (Description::identity(y.size()), y.clone()),
        (Some(a), None) => (a.clone(), Array::from(vec![0.0; a.rows])),
        (None, None) => return Err(fields.error("A", "give A, y, or both")),
    };
    let linear = Linear::new(fields, settings, a, &y)?;
    if linear.count > 1 {
        return Err(fields.error("y", format!("has {} entries, but A has 1 row", linear.count)));
    }
    for_scalar!(linear.is_complex(), plan_as(fields, settings, linear))
}

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, linear: Linear) -> Result<Plan> {
    let size = Some(vector::norm(&arrays::dense::<T>(&linear.y))).filter(|&size| size > 0.0).unwrap_or(1.0);
    let place = |field, length, reference| Place { field, length, reference, tolerance: settings.tolerance };
    let (f, g) = (
        functions::read::<T>(fields, place("f", linear.m, size))?,
        functions::read::<T>(fields, place("g", linear.n, 1.0))?,
    );
    if f.function
        .as_a::<Sparsity>()
        .is_some_and(|f| f.l2 == 0.0 && (f.lambda == 0.0 || f.weights.as_ref().is_some_and(|w| w.contains(&0.0))))
    {
        return Err(fields.error("f", "leaves some rows of A out, by being zero or by a weight of 0; drop those rows"));
    }
    let is_smooth = f.function.smooth().is_some();
    let is_lasso = f.name == "squared_error" && g.function.as_a::<Sparsity>().is_some() && linear.a.is_stored();
    let obstacle = |method: &str| match method {
        "cd" if !is_lasso => Some("needs squared_error with l1, group, nonnegative or zero, and a stored matrix"),
        "fista" | "ista" | "frank_wolfe" if !is_smooth => Some("needs a smooth f: squared_error, huber or logistic"),
        "frank_wolfe" if !g.has_oracle => Some("needs a bounded set for g"),
        _ => None,
    };
    let default = match () {
        () if is_lasso => "cd",
        // A cheap factorisation makes the sizes of the columns irrelevant.
        () if is_smooth && !(linear.a.is_stored() && linear.m.min(linear.n) <= 500) => "fista",
        () if linear.a.is_frame() || is_factorable(linear.m, linear.n) => "admm",
        () => "chambolle_pock",
    };
    let recipe = Recipe::<T>::read(KIND.choose(settings, default, obstacle)?)?;
    Ok(Plan::new::<T>(linear.memory(recipe.name, 1), settings, move |driver| solve(driver, &linear, f, g, &recipe)))
}

fn solve<T: Scalar>(
    mut driver: Driver,
    linear: &Linear,
    f: Term<T>,
    g: Term<T>,
    recipe: &Recipe<T>,
) -> Result<Solution> {
    // The model's residual is ŷ − Âx, so Â = −A and ŷ = −y. A squared error has its weight folded in, which makes the
    // problem the lasso's own model. Most functions are not homogeneous, so the data keeps its units.
    let is_squared = f.name == "squared_error";
    let (factor, loss) = if is_squared { (-f.weight.sqrt(), Arc::new(Squared) as _) } else { (-1.0, f.function) };
    let (a, a_unit) = linear.a.build::<T>();
    let (a, y) = (Hstack::shared(vec![(factor * a_unit, a)]), vector::scaled(factor, &arrays::dense::<T>(&linear.y)));
    let start =
        linear.start.as_ref().map_or_else(|| vector::zeros(linear.n), |start| arrays::dense::<T>(start).to_vec());
    let (context, model) =
        (Context::new(a.clone(), driver.limits.tolerance), Model { a, y: y.into(), loss, penalty: g.function });
    let mut run = WithResiduals::new(recipe.certified(&context, 1.0, model, start), driver.limits.tolerance);

    let x_of = |run: &WithResiduals<T>| {
        arrays::array(vec![linear.n], run.answer().x(linear.n)).with_labels(0, linear.labels(1))
    };
    let mut solution = driver.drive(recipe.name, &mut run, 1.0, |run| Some(x_of(run)))?;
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

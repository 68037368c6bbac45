//! Plain least squares.

use std::sync::Arc;

use super::kind::Kind;
use super::linear::{
    Linear, {self},
};
use super::methods::{
    Recipe, {self},
};
use super::regression::Regression;
use crate::Settings;
use crate::certificate::{Certificate, Model};
use crate::error::Result;
use crate::fields::Fields;
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::{Context, Setup};
use crate::prepare::scaled::Scaled;
use crate::run::{Plan, Stationary};

pub static KIND: Kind = Kind {
    name: "least_squares",
    about: "The x of least residual and, where there are many, the shortest.",
    formula: "½‖y − Ax‖²",
    fields: &[linear::FIELDS],
    methods: &[methods::DIRECT, methods::CG, methods::GRADIENT, methods::HEAVY_BALL, methods::NESTEROV],
    outputs: &["x"],
    example: r#"{"kind": "least_squares", "A": [[1, 0], [1, 1], [1, 2]], "y": [1, 2, 4]}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    for_scalar!(linear.is_complex(), plan_as(settings, linear))
}

/// A problem with the squared loss and no dual, at `x = 0`.
pub fn at_zero<T: Scalar>(y: &[T]) -> Certificate {
    Certificate::uncertified(0.5 * vector::norm_squared(y))
}

fn plan_as<T: Scalar>(settings: &Settings, linear: Linear) -> Result<Plan> {
    let work = linear.m as f64 * linear.n as f64 * linear.m.min(linear.n) as f64;
    let is_dense = linear.a.matrix().is_some_and(|a| !a.is_sparse());
    let default = if linear.can_be_formed() && work <= if is_dense { 1e11 } else { 3e8 } { "direct" } else { "cg" };
    let recipe =
        Recipe::<T>::read(KIND.choose(settings, default, |method| Regression::default().obstacle(method, &linear))?)?;
    Ok(Plan::new::<T>(linear.memory(recipe.name, linear.count), settings, move |mut driver| {
        let data = Scaled::<T>::new(&linear, &Regression::default());
        let context = Context::new(data.a.clone(), driver.limits.tolerance);
        let (solution, _) =
            data.solve_columns(&mut driver, recipe.name, data.y_unit.powi(2), at_zero, |column, stop| {
                let model = Model {
                    a: data.a.clone(),
                    y: data.y(column),
                    loss: Arc::new(Squared),
                    penalty: Arc::new(Sparsity::l1(0.0)),
                };
                let x = data.start(column);
                let method =
                    recipe.build(Setup { context: &context, model: &model, x: &x, stop }, data.curvature_unit())?;
                Ok(Box::new(Stationary::new(model, x, method, context.tolerance)))
            })?;
        Ok(solution)
    }))
}

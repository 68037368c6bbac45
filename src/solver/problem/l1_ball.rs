//! Least squares within an ℓ1 ball.

use std::sync::Arc;

use super::fields::{Fields, Range};
use super::kind::{Field, Form, Kind, Plan};
use super::lasso::at_zero;
use super::linear::{self, Linear, for_scalar};
use super::methods::{self, Recipe};
use super::regression::Regression;
use super::scaled::Scaled;
use crate::solver::Settings;
use crate::solver::error::Result;
use crate::solver::function::{L1Ball, Squared};
use crate::solver::linalg::Scalar;
use crate::solver::method::Context;
use crate::solver::model::Model;

pub static KIND: Kind = Kind {
    name: "l1_ball",
    about: "The lasso in its constrained form: least squares with a bound on the ℓ1 norm.",
    formula: "½‖y − Ax‖² subject to ‖x‖₁ ≤ τ",
    fields: &[linear::FIELDS, &[Field::required("tau", Form::Number, "The largest ℓ1 norm allowed.")]],
    methods: &[methods::FISTA, methods::ISTA, methods::FRANK_WOLFE],
    outputs: &["x", "dual"],
    example: r#"{"kind": "l1_ball", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "tau": 2}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    for_scalar!(linear.is_complex(), plan_as(fields, settings, linear))
}

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, linear: Linear) -> Result<Plan> {
    let tau = fields.require("tau", |fields, name| fields.number(name, Range::NONNEGATIVE))?;
    let recipe = Recipe::<T>::read(KIND.choose(settings, "fista", |_| None)?)?;
    Ok(Plan::new::<T>(linear.memory(recipe.name, linear.count), settings, move |mut driver| {
        let data = Scaled::<T>::new(&linear, &Regression::default());
        let (context, ball) = (
            Context::new(data.a.clone(), driver.limits.tolerance),
            L1Ball { radius: (tau / data.x_unit()).min(1e150) },
        );
        let (mut solution, answers) =
            data.solve_columns(&mut driver, recipe.name, data.y_unit.powi(2), at_zero, |column, _| {
                let model =
                    Model { a: data.a.clone(), y: data.y(column), loss: Arc::new(Squared), penalty: Arc::new(ball) };
                Ok(Box::new(recipe.certified(&context, data.curvature_unit(), model, data.start(column))))
            })?;
        solution.outputs.push(("dual", data.dual_output(&answers, linear.count == 1, data.y_unit)));
        Ok(solution)
    }))
}

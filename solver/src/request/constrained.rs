//! Least squares over a set: an ℓ1 ball, or the simplex.

use std::sync::Arc;

use super::kind::Kind;
use super::lasso::at_zero;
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
use crate::fields::{Form, Range};
use crate::function::{L1Ball, Shared, Simplex, Squared};
use crate::linalg::{Scalar, for_scalar};
use crate::method::Context;
use crate::prepare::scaled::Scaled;
use crate::request::Field;
use crate::run::Plan;

pub static L1_BALL: Kind = Kind {
    name: "l1_ball",
    about: "The lasso in its constrained form: least squares with a bound on the ℓ1 norm.",
    formula: "½‖y − Ax‖² subject to ‖x‖₁ ≤ τ",
    fields: &[linear::FIELDS, &[Field::required("tau", Form::Number, "The largest ℓ1 norm allowed.")]],
    methods: &[methods::PARETO, methods::FISTA, methods::ISTA, methods::FRANK_WOLFE],
    outputs: &["x", "dual"],
    example: r#"{"kind": "l1_ball", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "tau": 2}"#,
    plan: |fields, settings| {
        let (linear, tau) = (
            Linear::read(fields, settings)?,
            fields.require("tau", |fields, name| fields.number(name, Range::NONNEGATIVE))?,
        );
        for_scalar!(linear.is_complex(), plan(&L1_BALL, settings, linear, tau, |radius| Arc::new(L1Ball { radius })))
    },
};

pub static SIMPLEX: Kind = Kind {
    name: "simplex_least_squares",
    about: "The mixture of the columns of A that is nearest y: unmixing, or a synthetic control.",
    formula: "½‖y − Ax‖² subject to x ≥ 0 and Σx = 1",
    fields: &[linear::FIELDS],
    methods: &[methods::FISTA, methods::MIRROR, methods::FRANK_WOLFE],
    outputs: &["x", "dual"],
    example: r#"{"kind": "simplex_least_squares", "A": [[1, 0, 2], [0, 1, 2], [1, 1, 0]], "y": [0.5, 1, 1]}"#,
    plan: |fields, settings| match Linear::read(fields, settings)? {
        linear if linear.is_complex() => {
            Err(fields.error(if linear.y.is_complex() { "y" } else { "A" }, "must be real for a simplex"))
        }
        linear => plan::<f64>(&SIMPLEX, settings, linear, 1.0, |total| Arc::new(Simplex { total })),
    },
};

/// `set` makes the constraint from its `size` in the solver's units.
fn plan<T: Scalar>(
    kind: &Kind,
    settings: &Settings,
    linear: Linear,
    size: f64,
    set: fn(f64) -> Shared<T>,
) -> Result<Plan> {
    let default = if linear.a.is_stored() { kind.methods[0].name } else { "fista" };
    let recipe =
        Recipe::<T>::read(kind.choose(settings, default, |method| Regression::default().obstacle(method, &linear))?)?;
    Ok(Plan::new::<T>(linear.memory(recipe.name, linear.count), settings, move |mut driver| {
        let data = Scaled::<T>::new(&linear, &Regression::default());
        let (context, set) =
            (Context::new(data.a.clone(), driver.limits.tolerance), set((size / data.x_unit()).min(1e150)));
        let at_zero = |y: &[T]| Certificate { infeasibility: set.violation(&[T::ZERO]), ..at_zero(y) };
        let (mut solution, answers) =
            data.solve_columns(&mut driver, recipe.name, data.y_unit.powi(2), at_zero, |column, _| {
                let model =
                    Model { a: data.a.clone(), y: data.y(column), loss: Arc::new(Squared), penalty: set.clone() };
                Ok(Box::new(recipe.certified(&context, data.curvature_unit(), model, data.start(column))))
            })?;
        solution.outputs.push(("dual", data.dual_output(&answers, linear.count == 1, data.y_unit)));
        Ok(solution)
    }))
}

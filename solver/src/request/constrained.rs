//! The fields of `l1_ball` and `simplex_least_squares`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{basis, linear};
use crate::fields::{Form, Range};
use crate::prepare::linear::Linear;
use crate::problem::constrained::{Constrained, Set};
use crate::request::Field;

pub static L1_BALL: Kind = Kind {
    name: "l1_ball",
    about: "The lasso in its constrained form: least squares with a bound on the ℓ1 norm.",
    formula: "½‖y − Ax‖² subject to ‖x‖₁ ≤ τ",
    fields: &[linear::FIELDS, &[Field::required("tau", Form::Number, "The largest ℓ1 norm allowed.")], basis::FIELDS],
    methods: LazyLock::new(|| Set::L1Ball(1.0).methods()),
    outputs: &["x", "dual", "signal"],
    example: r#"{"kind": "l1_ball", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "tau": 2}"#,
    plan: |fields, settings| {
        basis::plan(fields, |fields| {
            let (linear, tau) = (
                Linear::read(fields, settings)?,
                fields.require("tau", |fields, name| fields.number(name, Range::NONNEGATIVE))?,
            );
            Constrained { linear, set: Set::L1Ball(tau) }.plan(settings)
        })
    },
};

pub static SIMPLEX: Kind = Kind {
    name: "simplex_least_squares",
    about: "The mixture of the columns of A that is nearest y: unmixing, or a synthetic control.",
    formula: "½‖y − Ax‖² subject to x ≥ 0 and Σx = 1",
    fields: &[linear::FIELDS],
    methods: LazyLock::new(|| Set::Simplex.methods()),
    outputs: &["x", "dual"],
    example: r#"{"kind": "simplex_least_squares", "A": [[1, 0, 2], [0, 1, 2], [1, 1, 0]], "y": [0.5, 1, 1]}"#,
    plan: |fields, settings| match Linear::read(fields, settings)? {
        linear if linear.is_complex() => {
            Err(fields.error(if linear.y.is_complex() { "y" } else { "A" }, "must be real for a simplex"))
        }
        linear => Constrained { linear, set: Set::Simplex }.plan(settings),
    },
};

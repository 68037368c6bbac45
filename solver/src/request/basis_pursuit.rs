//! The fields of `basis_pursuit` and `bpdn`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{basis, linear, regression};
use crate::Settings;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::problem::basis_pursuit::BasisPursuit;
use crate::request::Field;
use crate::run::Plan;

pub static KIND: Kind = Kind {
    name: "basis_pursuit",
    about: "Compressed sensing without noise: the solution of Ax = y of least ℓ1 norm.",
    formula: "‖x‖₁ subject to Ax = y",
    fields: &[linear::FIELDS, regression::NORM_FIELDS, basis::FIELDS],
    methods: LazyLock::new(|| crate::problem::basis_pursuit::methods(&[0.0])),
    outputs: &["x", "dual", "signal"],
    example: r#"{"kind": "basis_pursuit", "A": [[1, 0, 1], [0, 1, 1]], "y": [1, 1]}"#,
    plan: |fields, settings| basis::plan(fields, |fields| plan(fields, settings)),
};

pub static DENOISING: Kind = Kind {
    name: "bpdn",
    about: "Compressed sensing with noise: the x of least ℓ1 norm whose residual is within the noise level.",
    formula: "‖x‖₁ subject to ‖y − Ax‖ ≤ ε",
    fields: &[linear::FIELDS, &[EPSILON], regression::NORM_FIELDS, basis::FIELDS],
    methods: LazyLock::new(|| crate::problem::basis_pursuit::methods(&[1.0])),
    outputs: &["x", "dual", "signal"],
    example: r#"{"kind": "bpdn", "A": [[1, 0, 1], [0, 1, 1]], "y": [1, 1.1], "epsilon": 0.2}"#,
    plan: |fields, settings| basis::plan(fields, |fields| plan(fields, settings)),
};

const EPSILON: Field = Field::required("epsilon", Form::Number, "The largest residual allowed: the norm of the noise.");

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    let (options, epsilon) = (Regression::read(fields, &linear)?, fields.number("epsilon", Range::NONNEGATIVE)?);
    BasisPursuit { linear, options, epsilon: epsilon.unwrap_or(0.0) }.plan(settings)
}

//! The fields of `sparse_approximation`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{basis, linear};
use crate::Settings;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::prepare::linear::Linear;
use crate::problem::sparse_approximation::SparseApproximation;
use crate::request::Field;
use crate::request::kind::names;
use crate::run::Plan;

pub static KIND: Kind = Kind {
    name: "sparse_approximation",
    about: "Sparse coding: a few columns of A that explain y, chosen greedily.",
    formula: "½‖y − Ax‖² subject to at most `sparsity` nonzeros",
    fields: &[linear::FIELDS, FIELDS, basis::FIELDS],
    methods: LazyLock::new(|| names(crate::problem::sparse_approximation::methods())),
    outputs: &["x", "signal"],
    example: r#"{"kind": "sparse_approximation", "A": [[1, 0, 1], [0, 1, 1]], "y": [2, 2], "sparsity": 1}"#,
    plan: |fields, settings| basis::plan(fields, |fields| plan(fields, settings)),
};

const FIELDS: &[Field] = &[
    Field::optional("sparsity", Form::Integer, "The most nonzeros. Give this, epsilon, or both."),
    Field::optional("epsilon", Form::Number, "Stops as soon as the residual's norm is this small."),
];

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    let (sparsity, epsilon) = (fields.integer("sparsity", 1, linear.n)?, fields.number("epsilon", Range::NONNEGATIVE)?);
    if sparsity.is_none() && epsilon.is_none() {
        return Err(fields.error("sparsity", "give sparsity, epsilon, or both"));
    }
    SparseApproximation { linear, sparsity, epsilon }.plan(settings)
}

//! The fields of `least_squares`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::{linear, table};
use crate::prepare::linear::Linear;
use crate::problem::least_squares::LeastSquares;
use crate::request::kind::infos;

pub static KIND: Kind = Kind {
    name: "least_squares",
    about: "The x of least residual and, where there are many, the shortest.",
    formula: "½‖y − Ax‖²",
    fields: &[linear::FIELDS, table::FIELDS],
    methods: LazyLock::new(|| infos(crate::problem::least_squares::methods())),
    outputs: &["x", "coefficients", "model"],
    example: r#"{"kind": "least_squares", "A": [[1, 0], [1, 1], [1, 2]], "y": [1, 2, 4]}"#,
    plan: |fields, settings| {
        table::plan(fields, settings, false, |fields, settings| {
            LeastSquares(Linear::read(fields, settings)?).plan(settings)
        })
    },
};

//! The fields of `robust_pca` and `stable_pca`.

use std::sync::LazyLock;

use super::kind::Kind;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::problem::pca::Pca;
use crate::request::Field;
use crate::request::kind::names;
use crate::run::Plan;
use crate::{Settings, fields};

pub static ROBUST: Kind = Kind {
    name: "robust_pca",
    about: "Splits a matrix or a video into a low-rank part and sparse, arbitrarily large errors.",
    formula: "‖L‖* + λ‖S‖₁ subject to L + S = Y",
    fields: &[FIELDS],
    methods: LazyLock::new(|| names(crate::problem::pca::methods::<f64>(false))),
    outputs: &["L", "S", "dual"],
    example: r#"{"kind": "robust_pca", "Y": [[1, 1, 1, 1, 1], [1, 1, 9, 1, 1], [1, 1, 1, 1, 1], [1, 1, 1, 1, 1], [1, 1, 1, 1, 1]]}"#,
    plan,
};

pub static STABLE: Kind = Kind {
    name: "stable_pca",
    about: "Robust PCA for data that also carries small, dense noise.",
    formula: "‖L‖* + λ‖S‖₁ + μ/2·‖Y − L − S‖²",
    fields: &[
        FIELDS,
        &[Field::required("mu", Form::Number, "The weight of the fit; about 1/(σ(√m + √n)) for noise of size σ.")],
    ],
    methods: LazyLock::new(|| names(crate::problem::pca::methods::<f64>(true))),
    outputs: &["L", "S", "dual"],
    example: r#"{"kind": "stable_pca", "Y": [[1, 1.1, 1, 1], [1, 1, 9, 1], [0.9, 1, 1, 1], [1, 1, 1, 1.1]], "mu": 3}"#,
    plan,
};

const FIELDS: &[Field] = &[
    Field::required("Y", Form::Array, "A matrix, or frames × height × width. Entries may be missing."),
    Field::optional("lambda", Form::Number, "The weight of the errors; 1/√max(m, n) by default."),
];

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let y = fields.require("Y", Fields::array_with_missing)?.clone();
    let (m, n) = y.matrix_shape();
    let lambda = fields.number("lambda", Range::POSITIVE)?.unwrap_or((m.max(n) as f64).sqrt().recip());
    let wanted = || format!("a first L, with the shape {:?} of Y", y.shape());
    let start = fields::start(settings, y.is_complex(), |start| start.shape() == y.shape(), wanted)?;
    Pca { start, lambda, mu: fields.number("mu", Range::POSITIVE)?, y }.plan(settings)
}

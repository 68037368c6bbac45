//! The fields of `classification`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::regression::groups_by_label;
use crate::Settings;
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::prepare::linear::Linear;
use crate::problem::classification::Classification;
use crate::request::Field;
use crate::run::Plan;

pub static KIND: Kind = Kind {
    name: "classification",
    about: "Classifies samples, such as faces, by which class's training samples explain them.",
    formula: "Σ‖aⱼ‖|xⱼ| + ‖e‖₁ subject to ‖y − Ax − e‖ ≤ ε, with e = 0 unless robust",
    fields: &[&[
        Field::required("A", Form::Operator, "The training samples, one to a column."),
        Field::required("labels", Form::Array, "The class of each column of A: numbers or names."),
        Field::required("y", Form::Array, "The samples to classify, one to a column."),
        Field::optional("epsilon", Form::Number, "The residual allowed for each sample. Give this, robust, or both."),
        Field::optional("robust", Form::Boolean, "Also allows sparse errors of any size, such as an occlusion."),
    ]],
    methods: LazyLock::new(|| crate::problem::basis_pursuit::methods(&[0.0])),
    outputs: &["labels", "residuals", "x", "errors", "dual"],
    example: r#"{"kind": "classification", "A": [[1, 1, 0, 0], [1, 2, 0, 1], [0, 0, 1, 1], [0, 0, 2, 1]], "labels": ["a", "a", "b", "b"], "y": [[2, 0], [3, 1], [0.1, 2], [0, 3]], "epsilon": 0.2}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let training = Linear::read(fields, &Settings { start: None, ..settings.clone() })?;
    let labels = fields
        .require("labels", |fields, name| fields.get(name).map(|value| value.as_array(&fields.path(name))).transpose())?
        .clone();
    if !is_vector(&labels) || labels.size() != training.n {
        let detail =
            format!("has shape {:?}, but A has {} columns; give one label for each", labels.shape(), training.n);
        return Err(fields.error("labels", detail));
    }
    let classes = groups_by_label(&labels, fields, "labels")?;
    let (epsilon, robust) = (fields.number("epsilon", Range::NONNEGATIVE)?, fields.flag("robust")?);
    if epsilon.is_none() && !robust {
        return Err(fields.error("epsilon", "give epsilon, the residual allowed for each sample, or robust: true"));
    }
    Classification { training, labels, classes, epsilon: epsilon.unwrap_or(0.0), robust }.plan(settings)
}

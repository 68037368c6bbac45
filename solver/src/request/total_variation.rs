//! The fields of `total_variation`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::operator::read_grid;
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::operator::Grid;
use crate::prepare::description::Description;
use crate::problem::total_variation::TotalVariation;
use crate::request::Field;
use crate::request::kind::infos;
use crate::run::Plan;
use crate::{Array, Settings, fields};

const NORM: Field =
    Field::choice("norm", &["isotropic", "anisotropic"], "Sums the gradient's length at each pixel, or its two parts.");

pub static KIND: Kind = Kind {
    name: "total_variation",
    about: "Denoises or deblurs a signal or an image, keeping its edges.",
    formula: "½‖y − Ax‖² + λ·TV(x)",
    fields: &[&[
        Field::required("y", Form::Array, "The signal or the image; with A, its measurements."),
        Field::required(
            "lambda",
            Form::Number,
            "The weight of the variation; for denoising, about the size of the noise.",
        ),
        NORM,
        Field::optional("A", Form::Operator, "A matrix or operator on x, taken by rows; the identity by default."),
        Field::optional(
            "shape",
            Form::Array,
            "The shape of x, [n] or [h, w], where neither y nor the operator tells it.",
        ),
    ]],
    methods: LazyLock::new(|| infos(crate::problem::total_variation::methods())),
    outputs: &["x", "dual", "field"],
    example: r#"{"kind": "total_variation", "y": [[0.1, 0, 1.1, 0.9], [-0.1, 0.2, 1, 1.2], [0, 0.1, 0.8, 1]], "lambda": 0.2}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (y, a) = (fields.require("y", Fields::array)?.clone(), fields.operator("A")?);
    let (rows, columns) = a.as_ref().map_or((y.size(), y.size()), |a| (a.rows, a.columns));
    if y.shape().len() > 2 || y.size() != rows {
        return Err(fields.error(
            "y",
            format!("has shape {:?}; give a signal or an image, with an entry for each row of any A", y.shape()),
        ));
    }
    let own = if is_vector(&y) {
        Grid { height: 1, width: y.size() }
    } else {
        Grid { height: y.shape()[0], width: y.shape()[1] }
    };
    let grid = match fields.has("shape") {
        true => read_grid(fields, "shape")?,
        false => a.as_ref().and_then(Description::input_grid).unwrap_or(if own.size() == columns {
            own
        } else {
            Grid { height: 1, width: columns }
        }),
    };
    if grid.size() != columns || columns < 2 {
        return Err(
            fields.error("shape", format!("x has {columns} entries; the shape must hold as many, and at least 2"))
        );
    }
    let shape = if a.is_none() && grid == own {
        y.shape().to_vec()
    } else if grid.height > 1 {
        vec![grid.height, grid.width]
    } else {
        vec![columns]
    };
    let is_complex = y.is_complex() || a.as_ref().is_some_and(Description::is_complex);
    let fits = |start: &Array| start.size() == columns && start.shape().len() <= 2;
    let start = fields::start(settings, is_complex, fits, || format!("an x of shape {shape:?}"))?;
    let lambda = fields.require("lambda", |fields, name| {
        fields.number(name, if a.is_some() { Range::POSITIVE } else { Range::NONNEGATIVE })
    })?;
    TotalVariation { y, a, grid, shape, lambda, isotropic: fields.choice(NORM)? == "isotropic", start }.plan(settings)
}

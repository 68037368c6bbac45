//! The fields of `total_variation`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::operator::{grid_of, read_grid};
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::operator::Grid;
use crate::prepare::description::{Description, Node};
use crate::problem::total_variation::TotalVariation;
use crate::request::Field;
use crate::request::kind::names;
use crate::run::Plan;
use crate::{Array, Settings, fields};

const NORM: Field =
    Field::choice("norm", &["isotropic", "anisotropic"], "Sums the gradient's length at each pixel, or its two parts.");

pub static KIND: Kind = Kind {
    name: "total_variation",
    about: "Denoises, inpaints or deblurs a signal, an image or a volume, keeping its edges.",
    formula: "½‖y − Ax‖² + λ·TV(x)",
    fields: &[&[
        Field::required(
            "y",
            Form::Array,
            "The signal or the image; with A, its measurements. Missing entries are filled in.",
        ),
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
            "The shape of x, of up to three sides, where neither y nor the operator tells it.",
        ),
        Field::optional(
            "channel_axis",
            Form::Integer,
            "The axis of x that holds a pixel's colours, which share one norm.",
        ),
        Field::optional("nonnegative", Form::Boolean, "Requires x ≥ 0. For real data."),
    ]],
    methods: LazyLock::new(|| names(crate::problem::total_variation::methods())),
    outputs: &["x", "dual", "field"],
    example: r#"{"kind": "total_variation", "y": [[0.1, 0, 1.1, 0.9], [-0.1, 0.2, 1, 1.2], [0, 0.1, 0.8, 1]], "lambda": 0.2}"#,
    plan,
};

/// The certificate keeps two vectors for each.
const MOST_CHANNELS: usize = 32;

/// The shape of `x`: as it is stated, or else as the operator or `y` has it.
fn read_shape(fields: &Fields, y: &Array, a: Option<&Description>) -> Result<Vec<usize>> {
    let (columns, own) = (a.map_or(y.size(), |a| a.columns), grid_of(y));
    let grid = match fields.has("shape") {
        true => read_grid(fields, "shape")?,
        false => {
            a.and_then(Description::input_grid).unwrap_or(if own.size() == columns { own } else { Grid::line(columns) })
        }
    };
    if grid.size() != columns || columns < 2 {
        return Err(
            fields.error("shape", format!("x has {columns} entries; the shape must hold as many, and at least 2"))
        );
    }
    Ok(if a.is_none() && grid == own { y.shape().to_vec() } else { grid.shape() })
}

fn check_measurements(fields: &Fields, y: &Array, a: Option<&Description>) -> Result<()> {
    let sinogram = a.filter(|a| matches!(a.node, Node::Radon(..)) && !is_vector(y)).and_then(Description::output_grid);
    let detail = match sinogram.map(Grid::shape) {
        Some(shape) if shape != y.shape() => {
            format!("has shape {:?}; the projections are {shape:?}, detectors × angles", y.shape())
        }
        _ if a.is_some_and(|a| a.rows != y.size()) => {
            format!("has shape {:?}; give a signal or an image, with an entry for each row of any A", y.shape())
        }
        _ if y.facts().has_missing && y.to_complex_matrix().is_some_and(|y| y.iter().all(|y| y.is_nan())) => {
            "is missing everywhere; give at least one entry".into()
        }
        _ => return Ok(()),
    };
    Err(fields.error("y", detail))
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (y, a) = (fields.require("y", Fields::array_with_missing)?.clone(), fields.operator("A")?);
    check_measurements(fields, &y, a.as_ref())?;
    let shape = read_shape(fields, &y, a.as_ref())?;
    // As in numpy, −1 is the last.
    let channel_axis = match fields.number("channel_axis", Range::ANY)? {
        Some(-1.0) => Some(shape.len() - 1),
        _ => fields.integer("channel_axis", 0, shape.len() - 1)?,
    };
    let sides = Vec::from_iter(
        (0..shape.len()).filter(|&axis| Some(axis) != channel_axis && shape[axis] > 1).map(|axis| shape[axis]),
    );
    let Some(grid) = Grid::of(&sides).filter(|_| channel_axis.is_none_or(|axis| shape[axis] <= MOST_CHANNELS)) else {
        return Err(fields.error(
            "channel_axis",
            format!(
                "must name an axis of at most {MOST_CHANNELS} channels, beside a longer one; x has shape {shape:?}"
            ),
        ));
    };
    let (isotropic, nonnegative) = (fields.choice(NORM)? == "isotropic", fields.flag("nonnegative")?);
    let mut problem =
        TotalVariation { y, a, shape, channel_axis, grid, lambda: 0.0, isotropic, nonnegative, start: None };
    if nonnegative && problem.is_complex() {
        return Err(fields.error("nonnegative", "has no meaning for complex data; drop it"));
    }
    let fits = |start: &Array| start.size() == problem.shape.iter().product::<usize>();
    problem.start =
        fields::start(settings, problem.is_complex(), fits, || format!("an x of shape {:?}", problem.shape))?;
    let range = if problem.is_plain() { Range::NONNEGATIVE } else { Range::POSITIVE };
    problem.lambda = fields.require("lambda", |fields, name| fields.number(name, range))?;
    problem.plan(settings)
}

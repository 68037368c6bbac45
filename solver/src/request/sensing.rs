//! The fields of `matrix_sensing` and `blind_deconvolution`.

use std::sync::LazyLock;

use super::kind::Kind;
use super::low_rank;
use super::operator::{grid_of, read_grid};
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::linalg::{Scalar, for_scalar};
use crate::operator::Grid;
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::problem::low_rank::{Recovery, Way};
use crate::problem::sensing::{plan_deconvolution, plan_sensing};
use crate::request::Field;
use crate::request::kind::names;
use crate::run::Plan;
use crate::{Array, Settings};

const Y: Field = Field::required("y", Form::Array, "The measurements.");

pub static KIND: Kind = Kind {
    name: "matrix_sensing",
    about: "Recovers a low-rank matrix from linear measurements of it.",
    formula: "½‖y − A·vec(X)‖² + λ‖X‖*, or a form with a constraint",
    fields: &[
        &[
            Field::required("A", Form::Operator, "The matrix or operator that takes X, as a vector by rows, to y."),
            Y,
            Field::required("shape", Form::Array, "The shape [m, n] of X."),
        ],
        low_rank::FIELDS,
    ],
    methods: LazyLock::new(|| names(crate::problem::low_rank::methods())),
    outputs: &["U", "s", "V", "dual"],
    example: r#"{"kind": "matrix_sensing", "A": [[1, 0, 0, 0], [0, 1, 1, 0], [1, 1, 0, 1]], "y": [1, 4, 7], "shape": [2, 2], "lambda": 0.1}"#,
    plan: |fields, settings| {
        let (a, shape) = (fields.require("A", Fields::operator)?, fields.require("shape", Fields::array)?);
        let shape = match shape.to_indices(&fields.path("shape"))?[..] {
            [m, n] if m.checked_mul(n) == Some(a.columns) => (m, n),
            _ => {
                return Err(fields.error("shape", format!("must be [m, n] with m·n = {}, the columns of A", a.columns)));
            }
        };
        let y = read_y(fields, a.rows, "A")?;
        for_scalar!(a.is_complex() || y.is_complex(), read_sensing(fields, settings, a, y, shape))
    },
};

pub static DECONVOLUTION: Kind = Kind {
    name: "blind_deconvolution",
    about: "Recovers two signals or images from their convolution, given a subspace for each.",
    formula: "‖X‖* subject to y = (Bh) ⊛ (Cm) for X = h·mᵀ, or another form of matrix_sensing",
    fields: &[
        &[
            Field::required("B", Form::Operator, "The basis of the first signal, a column for each entry of h."),
            Field::required("C", Form::Operator, "The basis of the second signal, a column for each entry of m."),
            Y,
            MODE,
            Field::optional("shape", Form::Array, "The shape of the first signal, for a linear convolution of images."),
        ],
        low_rank::FIELDS,
    ],
    methods: LazyLock::new(|| names(crate::problem::low_rank::methods())),
    outputs: &["h", "m", "Bh", "Cm", "U", "s", "V", "dual"],
    example: r#"{"kind": "blind_deconvolution", "B": [[1, 0], [0, 1], [0, 0], [0, 0], [0, 0]], "C": [[2, 0], [0, 2], [0, 0], [1, 1], [-1, -1]], "y": [0, 14, 6, 8, -4]}"#,
    plan: |fields, settings| {
        let (b, c) = (fields.require("B", Fields::operator)?, fields.require("C", Fields::operator)?);
        let y = fields.require("y", Fields::array)?;
        let grids = read_grids(fields, y, [b.rows, c.rows])?;
        let y = arrays::flattened(y);
        for_scalar!(
            b.is_complex() || c.is_complex() || y.is_complex(),
            read_deconvolution(fields, settings, [b, c], grids, y)
        )
    },
};

const MODE: Field = Field::choice("mode", &["circular", "full"], "Whether the convolution wraps around, or is linear.");

/// The shapes of the two signals, and of `y`.
fn read_grids(fields: &Fields, y: &Array, [b, c]: [usize; 2]) -> Result<[Grid; 3]> {
    let whole = grid_of(y);
    let is_linear = fields.choice(MODE)? == "full";
    let first = match fields.has("shape") {
        true if is_linear => read_grid(fields, "shape")?,
        true => return Err(fields.error("shape", "is for the mode full; otherwise both signals have the shape of y")),
        false if !is_linear => whole,
        false if is_vector(y) => Grid::line(b),
        false => return Err(fields.error("shape", "is required for the linear convolution of images")),
    };
    let rest =
        Grid::with_sides(std::array::from_fn(|axis| (whole.sides()[axis] + 1).saturating_sub(first.sides()[axis])));
    let second = if is_linear { rest } else { whole };
    match () {
        () if !is_linear && b != c => {
            Err(fields.error("C", format!("has {c} rows, but B has {b}; both signals must be as long as y")))
        }
        () if !is_linear && b != y.size() => {
            Err(fields.error("y", format!("has shape {:?}, but B has {b} rows; give one entry for each", y.shape())))
        }
        () if [first.size(), second.size()] != [b, c] => {
            let detail = format!(
                "has shape {:?}, from signals of {:?} and {:?}; but B has {b} rows and C has {c}",
                y.shape(),
                first.shape(),
                second.shape()
            );
            Err(fields.error("y", detail))
        }
        () => Ok([first, second, whole]),
    }
}

fn read_y(fields: &Fields, rows: usize, of: &str) -> Result<Array> {
    match fields.require("y", Fields::array)? {
        y if is_vector(y) && y.size() == rows => Ok(y.clone()),
        y => {
            Err(fields
                .error("y", format!("has shape {:?}, but {of} has {rows} rows; give one entry for each", y.shape())))
        }
    }
}

fn read_sensing<T: Scalar>(
    fields: &Fields,
    settings: &Settings,
    a: Description,
    y: Array,
    shape: (usize, usize),
) -> Result<Plan> {
    plan_sensing(Recovery::<T>::read(fields, settings, shape, false, Way::Fista)?, settings, a, y, shape)
}

fn read_deconvolution<T: Scalar>(
    fields: &Fields,
    settings: &Settings,
    bases: [Description; 2],
    grids: [Grid; 3],
    y: Array,
) -> Result<Plan> {
    let shape = (bases[0].columns, bases[1].columns);
    plan_deconvolution(Recovery::<T>::read(fields, settings, shape, true, Way::Fista)?, settings, bases, grids, y)
}

//! The fields that every vector kind has: `A`, `y`, and a start.

use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::prepare::linear::Linear;
use crate::request::Field;
use crate::{Array, Settings, fields};

pub const FIELDS: &[Field] = &[
    Field::required("A", Form::Operator, "The m × n matrix, dense or sparse, or an operator such as a subsampled DCT."),
    Field::required("y", Form::Array, "The m observations; a matrix is one problem for each column."),
];

impl Linear {
    pub fn read(fields: &Fields, settings: &Settings) -> Result<Self> {
        Self::new(fields, settings, fields.require("A", Fields::operator)?, fields.require("y", Fields::array)?)
    }

    pub fn new(fields: &Fields, settings: &Settings, a: Description, y: &Array) -> Result<Self> {
        let (m, n) = (a.rows, a.columns);
        let is_image = !is_vector(y) && y.size() == m;
        let y = &if is_image { arrays::flattened(y) } else { y.clone() };
        let count = match *y.shape() {
            _ if is_vector(y) && y.size() == m => 1,
            [rows, columns] if rows == m => columns,
            _ => {
                let detail = format!("has shape {:?}, but A has {m} rows; give one entry for each row of A", y.shape());
                return Err(fields.error("y", detail));
            }
        };
        let start = fields::start(
            settings,
            a.is_complex() || y.is_complex(),
            |start| start.shape() == [n, count] || is_vector(start) && start.size() == n,
            || format!("one entry for each of A's {n} columns"),
        )?;
        Ok(Self { a, y: y.clone(), start, m, n, count })
    }
}

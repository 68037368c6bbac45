//! One array in an inline form of a job, as a JSON download has it.

use std::io::BufReader;

use super::budget::Budget;
use super::input::Input;
use super::shape::checked_shape;
use crate::array::error::{Error, Result};
use crate::solver::{self, Array, Value};

pub(super) fn read(input: &mut Input, budget: &mut Budget) -> Result<Array> {
    // The tree is built whole, and two bytes can make a node of it.
    budget.charge::<serde_json::Value>(input.len() as usize / 2)?;
    if input.head(3)? == "\u{feff}".as_bytes() {
        std::io::Seek::seek_relative(input, 3)?;
    }
    let json: serde_json::Value = serde_json::from_reader(BufReader::new(input)).map_err(|error| {
        Error::needs_option("format", format!("the JSON is malformed: {error}; for a table, add ?format=csv"))
    })?;
    // A sparse matrix costs memory for each column that it states.
    let stated = json["shape"].as_array().and_then(|shape| shape.last()?.as_f64());
    budget.charge::<usize>(stated.unwrap_or(0.0) as usize)?;
    let mut no_reference = |path: &str, _: &_| Err(solver::Error::invalid(path, "must hold its own entries"));
    let array = Value::from_json(&json, "the array", &mut no_reference)
        .and_then(|value| value.as_array("the array").cloned())
        .map_err(|error| Error::unreadable(error.to_string()))?;
    checked_shape(array.shape().to_vec())?;
    Ok(array)
}

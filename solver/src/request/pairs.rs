//! The field `predict`: the entries of a completion that are asked for.

use std::collections::HashMap;

use crate::Array;
use crate::data::{Entries, Storage};
use crate::error::Result;
use crate::fields::Fields;
use crate::problem::predictions::Pairs;

/// A cell of the table of pairs.
enum Cell<'a> {
    Number(f64),
    Text(&'a str),
}

impl Pairs {
    pub fn read(fields: &Fields, y: &Array) -> Result<Option<Self>> {
        let Some(table) = fields.get("predict").map(|value| value.as_array(&fields.path("predict"))).transpose()?
        else {
            return Ok(None);
        };
        let is_table =
            matches!(table.shape(), [_, 2] | [2]) && !table.is_sparse() && !table.is_complex() && table.size() > 0;
        if !is_table {
            return Err(fields
                .error("predict", format!("must be a list of pairs [row, column]; got shape {:?}", table.shape())));
        }
        let cell = |k: usize| match table.entries() {
            Entries::Real(Storage::Dense(numbers)) => Cell::Number(numbers[k]),
            Entries::Text(cells) => Cell::Text(&cells[k]),
            _ => Cell::Number(f64::NAN),
        };
        let (count, (m, n)) = (table.size() / 2, y.matrix_shape());
        let axis = |axis: usize, length: usize| {
            let lookup = Lookup::new(y.labels(axis).unwrap_or_default(), y.is_sparse(), length);
            let find = |k: usize| {
                lookup
                    .find(cell(axis * count + k))
                    .map_err(|fault| fields.error("predict", format!("pair {k}: {fault}")))
            };
            (0..count).map(find).collect::<Result<Vec<_>>>()
        };
        Ok(Some(Self([axis(0, m)?, axis(1, n)?])))
    }
}

/// Finds places along one axis. A number is an id where `Y` came from triplets, and otherwise an index.
struct Lookup<'a> {
    by_text: HashMap<&'a str, usize>,
    /// By value, since a table of numbers has lost an id's leading zeros.
    by_number: Option<HashMap<u64, Vec<usize>>>,
    length: usize,
}

impl<'a> Lookup<'a> {
    fn new(labels: &'a [String], are_ids: bool, length: usize) -> Self {
        let numbers = labels.iter().zip(0..).filter_map(|(label, k)| Some((label.parse::<f64>().ok()?.to_bits(), k)));
        let by_number = (are_ids && !labels.is_empty()).then(|| {
            let mut ids = HashMap::<u64, Vec<usize>>::new();
            numbers.for_each(|(number, k)| ids.entry(number).or_default().push(k));
            ids
        });
        Self { by_text: labels.iter().map(String::as_str).zip(0..).collect(), by_number, length }
    }

    fn find(&self, cell: Cell) -> std::result::Result<Option<usize>, String> {
        let number = match cell {
            Cell::Text(text) if self.by_text.contains_key(text) => return Ok(self.by_text.get(text).copied()),
            Cell::Text(text) => match text.parse() {
                Ok(number) => number,
                Err(_) if self.by_text.is_empty() => {
                    return Err(format!("{text:?} is a name, but Y has none here; give an index from 0"));
                }
                Err(_) => return Ok(None),
            },
            Cell::Number(number) => number,
        };
        match &self.by_number {
            _ if number.is_nan() => Err("an entry is missing".into()),
            Some(ids) => match ids.get(&number.to_bits()).map(Vec::as_slice) {
                Some([_, _, ..]) => {
                    Err(format!("as a number, {number} stands for several ids of Y; give the ids inline, in quotes"))
                }
                places => Ok(places.map(|places| places[0])),
            },
            None if number.fract() == 0.0 && (0.0..self.length as f64).contains(&number) => Ok(Some(number as usize)),
            None => Err(format!("{number} is no index of Y; use 0 to {}", self.length - 1)),
        }
    }
}

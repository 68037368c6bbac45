//! The field `predict`: the entries of a completion that are asked for.

use std::collections::HashMap;

use crate::Value;
use crate::data::table::{Column, is_long_id};
use crate::data::{Entries, Storage, Table};
use crate::error::{Error, Result};
use crate::problem::predictions::{Axes, Pairs};

/// A cell of the table of pairs.
enum Cell<'a> {
    Number(f64),
    Text(&'a str),
}

impl Pairs {
    /// If it `may_have_more` columns, those that are named as in the triplets count, or else the first two.
    pub fn read(value: &Value, path: &str, axes: &Axes, may_have_more: bool) -> Result<Self> {
        let refuse = |shape: &[usize]| {
            Error::invalid(path, format!("must be a list of pairs [row, column]; got shape {shape:?}"))
        };
        let named = |table: Option<&Table>| {
            let (table, [row, column]) = (table.filter(|_| may_have_more)?, axes.names.as_ref()?);
            Some([table.find(row)?, table.find(column)?]).filter(|[row, column]| row != column)
        };
        if let Value::Table(table) = value {
            let places = named(Some(table)).unwrap_or([0, 1]);
            let [_, _, ..] = table.columns[..] else { return Err(refuse(&[table.height, table.columns.len()])) };
            return Self::find(path, axes, table.height, |k, axis| match &table.columns[places[axis]] {
                Column::Words(words) => {
                    words.codes[k].map_or(Cell::Number(f64::NAN), |code| Cell::Text(&words.distinct[code as usize]))
                }
                Column::Numbers(numbers) => Cell::Number(numbers[k]),
                Column::Sparse(..) => Cell::Number(f64::NAN),
            });
        }
        let table = value.as_array(path)?;
        let count = match *table.shape() {
            _ if table.is_sparse() || table.is_complex() || table.size() == 0 => return Err(refuse(table.shape())),
            [2] => 1,
            [count, width] if width == 2 || (width > 2 && may_have_more) => count,
            _ => return Err(refuse(table.shape())),
        };
        let places = named(table.labels(1).and_then(|_| Table::of(table)).as_ref()).unwrap_or([0, 1]);
        Self::find(path, axes, count, |k, axis| match table.entries() {
            Entries::Real(Storage::Dense(numbers)) => Cell::Number(numbers[places[axis] * count + k]),
            Entries::Text(cells) => Cell::Text(&cells[places[axis] * count + k]),
            _ => Cell::Number(f64::NAN),
        })
    }

    fn find<'a>(path: &str, axes: &Axes, count: usize, cell: impl Fn(usize, usize) -> Cell<'a>) -> Result<Self> {
        let axis = |axis: usize| {
            let lookup = Lookup::new(&axes.labels[axis], axes.are_ids, axes.shape[axis]);
            let find =
                |k| lookup.find(cell(k, axis)).map_err(|fault| Error::invalid(path, format!("pair {k}: {fault}")));
            (0..count).map(find).collect::<Result<Vec<_>>>()
        };
        Ok(Self([axis(0)?, axis(1)?]))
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
            Cell::Text(text) if is_long_id(text) && self.by_number.is_some() => return Ok(None),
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
                    Err(format!("as a number, {number} stands for several ids of Y; give the ids as text"))
                }
                places => Ok(places.map(|places| places[0])),
            },
            None if number.fract() == 0.0 && (0.0..self.length as f64).contains(&number) => Ok(Some(number as usize)),
            None => Err(format!("{number} is no index of Y; use 0 to {}", self.length - 1)),
        }
    }
}

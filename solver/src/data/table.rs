//! Columns of numbers and of words, side by side.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Array, Buffer, Entries, Labels, Storage};

/// What stands for a missing cell among words. `None` and `missing` do not, since they are often levels.
const MISSING: [&str; 11] = ["", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "null", "NULL", "?", "."];

pub fn is_missing(cell: &str) -> bool {
    MISSING.contains(&cell.trim())
}

/// Among numbers, `None` and `missing` count too, and the case does not matter.
#[doc(hidden)]
pub fn is_missing_number(cell: &str) -> bool {
    MISSING.iter().chain(&["None", "missing"]).any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether neighbouring whole numbers of this size share a float.
#[doc(hidden)]
pub fn is_inexact(number: f64) -> bool {
    number.abs() >= (1u64 << 53) as f64
}

/// Whether the cell is a whole number that only its digits tell from its neighbours.
#[doc(hidden)]
pub fn is_long_id(cell: &str) -> bool {
    cell.len() > 15 && cell.parse::<i128>().is_ok_and(|id| is_inexact(id as f64))
}

/// Cloning copies no cells.
#[derive(Debug, Clone)]
pub struct Table {
    pub height: usize,
    pub columns: Arc<[Column]>,
    /// Of the rows, and of the columns.
    pub labels: [Option<Labels>; 2],
}

#[derive(Debug, Clone)]
pub enum Column {
    /// NaN is missing.
    Numbers(Buffer<f64>),
    /// The rows and the values of the entries that are stored.
    Sparse(Buffer<u32>, Buffer<f64>),
    Words(Words),
}

#[derive(Debug, Clone)]
pub struct Words {
    /// Each once, trimmed, in the order of their first rows.
    pub distinct: Vec<String>,
    /// The place in `distinct` of each cell that is not missing.
    pub codes: Vec<Option<u32>>,
    /// Where the user's file has the first cell that is no number.
    pub stray: Option<String>,
}

impl Column {
    pub fn words<'a>(cells: impl Iterator<Item = &'a str>, stray: Option<String>) -> Self {
        let (mut distinct, mut places) = (Vec::new(), HashMap::new());
        let mut code = |word: &'a str| {
            *places.entry(word).or_insert_with(|| {
                distinct.push(word.to_owned());
                distinct.len() as u32 - 1
            })
        };
        let codes = cells.map(|cell| (!is_missing(cell)).then(|| code(cell.trim()))).collect();
        Self::Words(Words { distinct, codes, stray })
    }
}

impl Table {
    /// Of a real matrix, or one of text in which a column may spell numbers. A vector is one column.
    pub fn of(array: &Array) -> Option<Self> {
        let (height, width) = Some(array.matrix_shape()).filter(|_| array.shape().len() <= 2 && array.size() > 0)?;
        let columns = match array.entries() {
            Entries::Real(Storage::Dense(values)) => {
                (0..width).map(|j| Column::Numbers(values.slice(j * height..(j + 1) * height))).collect()
            }
            Entries::Real(Storage::Sparse(a)) => {
                let column =
                    |ends: &[usize]| Column::Sparse(a.rows.slice(ends[0]..ends[1]), a.values.slice(ends[0]..ends[1]));
                a.starts.windows(2).map(column).collect()
            }
            Entries::Text(cells) => {
                let number = |cell: &String| if is_missing(cell) { Some(f64::NAN) } else { cell.trim().parse().ok() };
                let column = |cells: &[String]| match cells.iter().map(number).collect() {
                    Some(numbers) => Column::Numbers(numbers),
                    None => Column::words(cells.iter().map(String::as_str), None),
                };
                cells.chunks(height).map(column).collect()
            }
            Entries::Complex(_) => return None,
        };
        Some(Self { height, columns, labels: [0, 1].map(|axis| array.shared_labels(axis)) })
    }

    /// The name of column `j`, or else its index.
    pub fn name(&self, j: usize) -> String {
        self.labels[1].as_ref().map_or_else(|| j.to_string(), |names| names[j].clone())
    }

    /// The column of this name: as spelt, or failing that whatever the case, spaces and underscores.
    pub fn find(&self, name: &str) -> Option<usize> {
        let plain = |name: &str| name.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let (names, wanted) = (self.labels[1].as_deref()?, plain(name));
        names.iter().position(|own| own == name).or_else(|| names.iter().position(|own| plain(own) == wanted))
    }
}

//! What a file holds.

use super::detected::Detected;
use super::scalar::{Scalar, to_text};
use super::strings::Strings;
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

/// The member of a picture that is height × width × 3.
pub(crate) const COLOUR: &str = "colour";

/// An upload or an output: one or more named arrays. Cloning copies no entries.
#[derive(Debug, Clone)]
pub(crate) struct Dataset {
    /// Never empty.
    pub(super) members: Vec<Member>,
    /// How the file was read. It is no part of the content, so it is neither stored nor hashed.
    pub(super) detected: Option<Detected>,
}

#[derive(Debug, Clone)]
pub(super) struct Member {
    /// Empty where the format has no names. Such a first member is the one taken when none is asked for.
    pub name: String,
    /// Real or complex, and unlabelled. Zeros hold the place of a text column.
    pub numbers: Array,
    pub labels: [Option<Strings>; 2],
    /// In the order of their columns. Only a dense member has any.
    pub text: Vec<TextColumn>,
}

#[derive(Debug, Clone)]
pub(super) struct TextColumn {
    pub column: usize,
    pub cells: Strings,
    /// The cells are numbers too, but as ids their spelling matters: `007`, or more digits than a float holds.
    pub is_numeric: bool,
    /// Where the file has the first word of a column that also holds numbers, such as `line 5, column 3`.
    pub stray: Option<String>,
}

impl From<Array> for Dataset {
    fn from(array: Array) -> Self {
        Self { members: vec![array.into()], detected: None }
    }
}

impl From<Array> for Member {
    fn from(array: Array) -> Self {
        let labels = [0, 1].map(|axis| array.labels(axis).map(Strings::from_iter));
        let (numbers, text) = match array.entries() {
            Entries::Text(cells) => {
                let columns = cells.chunks(array.shape()[0].max(1)).enumerate();
                let text = columns.map(|(column, cells)| TextColumn {
                    column,
                    cells: cells.iter().collect(),
                    is_numeric: false,
                    stray: None,
                });
                (f64::dense(array.shape().to_vec(), vec![0.0; cells.len()]), text.collect())
            }
            _ => (array.with_labels(0, None).with_labels(1, None), Vec::new()),
        };
        Self { name: String::new(), numbers, labels, text }
    }
}

impl Member {
    pub fn named(name: &str, array: Array) -> Self {
        Self { name: name.into(), ..array.into() }
    }

    pub fn is_all_text(&self) -> bool {
        !self.text.is_empty() && (0..self.numbers.matrix_shape().1).all(|column| self.is_text(column))
    }

    pub fn text_column(&self, column: usize) -> Option<&TextColumn> {
        self.text.binary_search_by_key(&column, |text| text.column).ok().map(|k| &self.text[k])
    }

    /// Whether `column` holds something other than numbers.
    pub fn is_text(&self, column: usize) -> bool {
        self.text_column(column).is_some_and(|text| !text.is_numeric)
    }

    /// The name of `column`, or else its index.
    pub fn column_name(&self, column: usize) -> String {
        self.labels[1].as_ref().map_or_else(|| column.to_string(), |names| names.get(column).into())
    }

    /// An entry of a dense member as text, which is empty if the entry is missing.
    pub fn cell(&self, row: usize, column: usize) -> String {
        let at = row + column * self.numbers.shape()[0];
        match (self.text_column(column), self.numbers.entries()) {
            (Some(text), _) => text.cells.get(row).into(),
            (None, Entries::Real(Storage::Dense(values))) if !values[at].is_nan() => to_text(values[at]),
            (None, Entries::Complex(Storage::Dense(values))) if !values[at].is_nan() => match values[at] {
                value if value.im == 0.0 => to_text(value.re),
                value => to_text(value),
            },
            _ => String::new(),
        }
    }
}

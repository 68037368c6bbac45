//! Whether the first row of a table names its columns.
//!
//! Words above numbers do. The hard case is names that are numbers: years, wavelengths, or the `0,1,2` of pandas.

use super::axis::Likeness;
use super::cell::{Kind, kind, real, whole};
use super::sample::{Sample, Tally};
use crate::array::error::{Error, Result, quoted};

impl Sample<'_> {
    pub fn is_header(&self, top: usize) -> Result<bool> {
        let row = self.rows[top];
        let verdict = match self.tally(row) {
            _ if top + 1 == self.rows.len() => Some(row.cells().any(|cell| kind(cell) == Kind::Text)),
            _ if self.numeric.is_empty() => Some(!row.has_number() && !self.recurs(top)),
            Tally { texts: 0, numbers: 0, .. } => Some(false),
            Tally { texts: 0, .. } => match (self.numbers_are_names(top), self.likeness_to_an_axis(top)) {
                (Some(true), _) | (_, Likeness::Evident) => Some(true),
                (_, Likeness::Possible) => None,
                (verdict, Likeness::None) => verdict,
            },
            Tally { texts, numbers, .. } if texts > numbers => Some(true),
            _ if row.cell(self.live.start).is_empty() && self.has_index(top + 1) => Some(true),
            // Either some names are numbers, or a row of data holds a stray word.
            _ => {
                let names = self.numbers(top);
                let is_sequence = match names.len() {
                    5.. => names.is_sorted_by(|a, b| a < b) || names.is_sorted_by(|a, b| a > b),
                    _ => are_years(&names) || (names.len() > 1 && counts_from(&names, 0.0)),
                };
                (is_sequence || self.likeness_to_an_axis(top) == Likeness::Evident).then_some(true)
            }
        };
        verdict.ok_or_else(|| {
            let (line, text) = (row.line, quoted(&row.text));
            let mend = "add ?header=true or ?header=false";
            Error::needs_option("header", format!("line {line}, {text}, may be the header or data; {mend}"))
        })
    }

    /// `None` where the file does not show it.
    fn numbers_are_names(&self, top: usize) -> Option<bool> {
        let (row, corner) = (self.rows[top], self.rows[top].cell(self.live.start));
        let (names, next) = (self.numbers(top), self.numbers(top + 1));
        let is_full = self.live.clone().skip(1).all(|column| !row.cell(column).is_empty());
        let is_default = self.has_default_names(top);
        if corner.is_empty() && is_full {
            let has_index = self.has_index(top + 1);
            let may_have_index =
                names.is_sorted_by(|a, b| a < b) && self.column(self.live.start, top + 1).all(|c| whole(c).is_some());
            return if has_index || is_default {
                Some(true)
            } else {
                (!may_have_index || names.len() < 3).then_some(false)
            };
        }
        if are_years(&names)
            && whole(row.cell(self.live.end - 1)).is_some()
            && !next.iter().all(|value| YEARS.contains(value))
        {
            return (kind(corner) == Kind::Text).then_some(true);
        }
        // pandas gives every float a decimal mark, so a bare whole number above a column of them stands out.
        let is_float_column = |&column: &usize| {
            self.column(column, top + 1).all(|cell| whole(cell).is_none()) && whole(row.cell(column)).is_some()
        };
        let float_columns = self.numeric.iter().filter(|column| is_float_column(column)).count();
        let is_labelled_sequence = kind(corner) == Kind::Text && names.is_sorted_by(|a, b| a < b);
        let may_be_years = names.iter().all(|name| is_year(*name)) && !next.iter().any(|value| YEARS.contains(value));
        match names.len() {
            1.. if is_labelled_sequence && may_be_years => None,
            3.. if is_default && float_columns > 0 => Some(true),
            3.. if is_default && !counts_from(&next, names.len() as f64) => None,
            2 if is_default && float_columns == 2 && self.rows.len() > top + 10 => Some(true),
            2 if is_default && float_columns == 2 => None,
            3.. if is_labelled_sequence && float_columns == names.len() && self.rows.len() > top + 2 => None,
            _ => Some(false),
        }
    }

    fn has_index(&self, top: usize) -> bool {
        self.first_column_counts(top) || self.first_column_names(top)
    }

    /// Whether row `top` is `0,1,2…`, which is how pandas names columns that were given no names.
    pub fn has_default_names(&self, top: usize) -> bool {
        let is_whole = |cell: &[u8]| kind(cell) != Kind::Number || whole(cell).is_some();
        counts_from(&self.numbers(top), 0.0) && self.rows[top].cells().all(is_whole)
    }

    /// The real numbers in a row.
    fn numbers(&self, row: usize) -> Vec<f64> {
        self.rows[row].cells().filter_map(real).collect()
    }

    /// Whether a cell of row `top` comes again in its column, as a class label does and a name does not.
    fn recurs(&self, top: usize) -> bool {
        let row = self.rows[top];
        self.live.clone().any(|column| self.column(column, top + 1).any(|c| !c.is_empty() && c == row.cell(column)))
    }
}

const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2100.0;

fn is_year(value: f64) -> bool {
    YEARS.contains(&value) && value.fract() == 0.0
}

/// Years in even steps.
fn are_years(values: &[f64]) -> bool {
    let is_even = values.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);
    values.len() > 1
        && values.iter().all(|value| is_year(*value))
        && is_even
        && (1.0..=10.0).contains(&(values[1] - values[0]).abs())
}

fn counts_from(values: &[f64], first: f64) -> bool {
    !values.is_empty() && values.iter().enumerate().all(|(k, &value)| value == first + k as f64)
}

//! What the first rows show of a table's columns.

use std::collections::HashSet;
use std::ops::Range;

use super::cell::{Kind, kind, whole};
use super::records::{Record, Role};
use super::separator::usual_width;

pub(super) struct Sample<'a> {
    records: &'a [Record],
    /// Never empty.
    pub rows: Vec<&'a Record>,
    /// The usual number of cells in a row of data.
    pub width: usize,
    /// The columns from the first to the last that holds anything.
    pub live: Range<usize>,
    /// The columns that hold numbers, but for a stray cell.
    pub numeric: Vec<usize>,
}

/// What a row holds in the numeric columns.
#[derive(Default)]
pub(super) struct Tally {
    pub numbers: usize,
    pub missing: usize,
    pub texts: usize,
}

impl Tally {
    fn of<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut tally = Self::default();
        cells.for_each(|cell| match kind(cell) {
            Kind::Number => tally.numbers += 1,
            Kind::Missing => tally.missing += 1,
            Kind::Text => tally.texts += 1,
            Kind::Blank => {}
        });
        tally
    }
}

impl<'a> Sample<'a> {
    /// `None` if there is no row.
    pub fn new(records: &'a [Record]) -> Option<Self> {
        let rows: Vec<_> = records.iter().filter(|record| record.role == Role::Row).collect();
        let first = *rows.first()?;
        let mut data: Vec<_> = rows.iter().copied().filter(|row| row.has_number()).collect();
        if data.is_empty() {
            data.clone_from(&rows);
        }
        let width = usual_width(data.iter().copied());
        data.retain(|row| row.len() >= width);
        let left = data.iter().filter_map(|row| row.cells().position(|cell| !cell.is_empty())).min().unwrap_or(0);
        let live = left.min(width - 1)..data.iter().map(|row| row.extent()).max()?.clamp(1, width);
        if data.len() > 1 {
            data.retain(|row| row.line != first.line);
        }
        let is_numeric = |&column: &usize| {
            let Tally { numbers, texts, .. } = Tally::of(data.iter().map(|row| row.cell(column)));
            numbers > 0 && texts <= (numbers / 10).max(1)
        };
        Some(Self { records, width, numeric: live.clone().filter(is_numeric).collect(), live, rows })
    }

    pub fn tally(&self, row: &Record) -> Tally {
        Tally::of(self.numeric.iter().map(|&column| row.cell(column)))
    }

    /// Whether `row` has as many cells as the data, give or take empty ones at its end.
    pub fn fits(&self, row: &Record) -> bool {
        row.len() >= self.live.end && row.extent() <= self.width
    }

    /// The comment or empty line just above `row`, if there is one.
    pub fn above(&self, row: &Record) -> Option<&'a Record> {
        self.records.iter().rfind(|record| record.line < row.line).filter(|record| record.role != Role::Row)
    }

    /// The cells of `column` from row `top` down.
    pub fn column(&self, column: usize, top: usize) -> impl Iterator<Item = &'a [u8]> {
        self.rows[top..].iter().map(move |row| row.cell(column))
    }

    /// Whether the first column counts the rows from `top`, starting at 0 or 1.
    pub fn first_column_counts(&self, top: usize) -> bool {
        let counts_from =
            |first| self.column(self.live.start, top).zip(first..).all(|(c, k)| whole(c) == Some(f64::from(k)));
        self.rows.len() > top + 1 && (counts_from(0) || counts_from(1))
    }

    /// Whether the first column holds text from row `top`, and no text twice.
    pub fn first_column_names(&self, top: usize) -> bool {
        let mut seen = HashSet::new();
        !self.numeric.contains(&self.live.start)
            && self.column(self.live.start, top).all(|cell| !cell.is_empty() && seen.insert(cell))
    }
}

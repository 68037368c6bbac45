//! What each column of a table holds, learnt cell by cell.

use super::cell::{Mark, Value, is_padded, is_spelt_id, whole};
use super::layout::Layout;
use super::records::{Record, Separator};
use crate::array::error::{Error, Result, quoted};
use crate::solver::data::table::is_missing;

const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];
const MARKS: [Mark; 2] = [Mark::Point, Mark::Comma];

/// A cell, for a message.
#[derive(Debug, Clone)]
pub(super) struct Place {
    pub line: usize,
    pub text: String,
}

impl Place {
    #[cold]
    pub fn of(line: usize, text: &[u8]) -> Option<Box<Self>> {
        Some(Box::new(Self { line, text: quoted(text) }))
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Column {
    /// For each decimal mark, the first cell that is no number under it.
    text: [Option<Box<Place>>; 2],
    /// For each mark, the first cell in which it may be decimal or may group thousands.
    doubtful: [Option<Box<Place>>; 2],
    has_content: bool,
    pub has_blank: bool,
    pub has_number: bool,
    pub has_complex: bool,
    has_spelt_id: bool,
    /// Whether a cell such as `None` came before any number.
    has_void_word: bool,
}

impl Column {
    pub fn first_text(&self, mark: Mark) -> Option<&Place> {
        self.text[mark as usize].as_deref()
    }

    /// Whether the column holds whole numbers, of which some are spelt as only ids are.
    pub fn holds_ids(&self) -> bool {
        self.has_spelt_id && self.text.iter().all(Option::is_none)
    }

    /// Whether it holds only missing numbers, some of which would be levels among words.
    pub fn may_hold_levels(&self) -> bool {
        self.has_void_word && !self.has_number && !self.has_complex
    }

    /// Whether the column holds numbers under `mark`, and under it alone.
    #[inline]
    fn needs(&self, mark: Mark) -> bool {
        self.first_text(mark).is_none() && self.first_text(mark.other()).is_some()
    }

    /// Takes note of `cell`, and returns its value under `mark` unless that makes the column text.
    #[inline(always)]
    pub fn add(&mut self, line: usize, cell: &[u8], mark: Mark) -> Option<Value> {
        let plain = if self.needs(mark) { mark.parse_plain(cell) } else { whole(cell).filter(|_| !is_padded(cell)) };
        match plain {
            Some(value) => {
                (self.has_content, self.has_number) = (true, true);
                Some(Value::Real(value))
            }
            None => self.add_under_both_marks(line, cell)[mark as usize],
        }
    }

    #[inline(never)]
    fn add_under_both_marks(&mut self, line: usize, cell: &[u8]) -> [Option<Value>; 2] {
        self.has_content |= !cell.is_empty();
        self.has_blank |= cell.is_empty();
        self.has_spelt_id |= is_spelt_id(cell);
        let values = MARKS.map(|mark| {
            let text @ None = &mut self.text[mark as usize] else { return None };
            let value = mark.parse(cell);
            match value {
                None => *text = Place::of(line, cell),
                Some(Value::Missing) if self.has_number => {}
                Some(Value::Missing) => self.has_void_word |= !str::from_utf8(cell).is_ok_and(is_missing),
                Some(Value::Real(_)) => self.has_number = true,
                Some(Value::Complex(..)) => self.has_complex = true,
            }
            value
        });
        match values {
            [Some(_), Some(_)] if cell.len() > 1 => {
                let mark = MARKS.into_iter().find(|mark| cell.contains(&(mark.symbol() as u8)));
                if let Some(doubtful @ None) = mark.map(|mark| &mut self.doubtful[mark as usize]) {
                    *doubtful = Place::of(line, cell);
                }
            }
            [None, None] if !self.has_number => self.has_number = Mark::Point.parse_plain(cell).is_some(),
            _ => {}
        }
        values
    }

    fn merge(&mut self, other: Self) {
        let places = self.text.iter_mut().chain(&mut self.doubtful);
        for (first, other) in places.zip(other.text.into_iter().chain(other.doubtful)) {
            *first = first.take().into_iter().chain(other).min_by_key(|place| place.line);
        }
        self.has_content |= other.has_content;
        self.has_blank |= other.has_blank;
        self.has_number |= other.has_number;
        self.has_complex |= other.has_complex;
        self.has_spelt_id |= other.has_spelt_id;
        self.has_void_word |= other.has_void_word;
    }
}

pub(super) struct Survey {
    separator: Separator,
    pub columns: Vec<Column>,
    /// The length and the line of the shortest row.
    shortest: (usize, usize),
    /// The last row, if it looks like totals.
    pub totals: Option<Box<Place>>,
}

impl Survey {
    pub fn new(width: usize, separator: Separator) -> Self {
        Self { separator, columns: vec![Column::default(); width], shortest: (width, 0), totals: None }
    }

    /// Takes note of the length of `row`. Its cells go to the columns.
    #[inline]
    pub fn add(&mut self, row: &Record, is_last: bool) -> Result<()> {
        let width = self.columns.len();
        if row.len() > width && row.extent() > width {
            return Err(self.ragged(row.line, row.extent(), width));
        }
        self.shortest = self.shortest.min((row.len(), row.line));
        if is_last && row.len() > 1 && TOTALS.iter().any(|word| row.cell(0).eq_ignore_ascii_case(word.as_bytes())) {
            self.totals = Place::of(row.line, row.cell(0));
        }
        Ok(())
    }

    /// Adds the survey of other rows.
    pub fn merge(&mut self, other: Self) {
        self.columns.iter_mut().zip(other.columns).for_each(|(column, other)| column.merge(other));
        self.shortest = self.shortest.min(other.shortest);
        self.totals = self.totals.take().or(other.totals);
    }

    /// The columns of the array. With no header, an empty column between others stays, to keep their indices.
    pub fn kept(&self, layout: &Layout) -> Vec<usize> {
        let has_name = |k: usize| layout.names.as_ref().is_some_and(|names| !names[k].is_empty());
        let columns = layout.first_column..layout.width;
        let in_use: Vec<_> = columns.filter(|&k| self.columns[k].has_content || has_name(k)).collect();
        match (&layout.names, in_use.first(), in_use.last()) {
            (None, Some(&first), Some(&last)) => (first..=last).collect(),
            _ => in_use,
        }
    }

    /// How many of the `kept` columns need each mark.
    fn votes(&self, kept: &[usize]) -> [usize; 2] {
        MARKS.map(|mark| kept.iter().filter(|&&k| self.columns[k].needs(mark)).count())
    }

    pub fn decimal_mark(&self, kept: &[usize]) -> Mark {
        let [points, commas] = self.votes(kept);
        if commas > points { Mark::Comma } else { Mark::Point }
    }

    /// Refuses a number such as `1,234` that the `kept` columns leave in doubt.
    pub fn refuse_doubtful_marks(&self, kept: &[usize]) -> Result<()> {
        let [points, commas] = self.votes(kept);
        let is_comma_settled = (points == 0) != (commas == 0);
        // A point is decimal unless something speaks against it, as do semicolons: they come with decimal commas.
        let is_point_settled = if self.separator == Separator::SEMICOLON { is_comma_settled } else { commas == 0 };
        for (mark, is_settled) in [(Mark::Comma, is_comma_settled), (Mark::Point, is_point_settled)] {
            let mut undecided = kept.iter().filter(|&&k| self.columns[k].text.iter().all(Option::is_none));
            let doubt = undecided.find_map(|&k| Some((k + 1, self.columns[k].doubtful[mark as usize].as_deref()?)));
            if let Some((column, Place { line, text })) = doubt.filter(|_| !is_settled) {
                let cause = format!("in {text}, `{}` may be the decimal mark or may group thousands", mark.symbol());
                let mend = "name the decimal mark with ?decimal=point or ?decimal=comma";
                return Err(Error::needs_option("decimal", format!("line {line}, column {column}: {cause}; {mend}")));
            }
        }
        Ok(())
    }

    /// Refuses a row that ends before the last of the `kept` columns.
    pub fn refuse_short_rows(&self, kept: &[usize]) -> Result<()> {
        match (self.shortest, kept.last()) {
            ((found, line), Some(&last)) if found <= last => Err(self.ragged(line, found, last + 1)),
            _ => Ok(()),
        }
    }

    #[cold]
    fn ragged(&self, line: usize, found: usize, width: usize) -> Error {
        let plural = if found == 1 { "" } else { "s" };
        let hint = match self.separator {
            Separator::COMMA if found.max(width) == 2 => "; if the comma is a decimal mark, add ?decimal=comma",
            _ if found == 1 => "; to leave out notes below the table, add ?footer= with their number",
            Separator::Spaces => "; between spaces, a missing value is written NA",
            _ => "",
        };
        let cause = format!("line {line} has {found} column{plural}, and other rows have {width}");
        Error::unreadable(format!("{cause}; make them equal{hint}"))
    }
}

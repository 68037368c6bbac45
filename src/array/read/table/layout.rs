//! Where a table starts among titles and comments, and what names its columns and rows.

use super::axis::Likeness;
use super::cell::{Kind, Mark, kind, whole};
use super::records::{Record, Role, Separator};
use super::sample::Sample;
use crate::array::error::{Error, Result, quoted};
use crate::array::read::reading::Reading;

pub(super) struct Layout {
    /// The number of lines above the first row of data, the header among them.
    pub lines_above: usize,
    pub width: usize,
    /// One for each of the `width` columns.
    pub names: Option<Vec<String>>,
    /// The column of row labels.
    pub index: Option<usize>,
    /// The columns before this one are indices or empty.
    pub first_column: usize,
}

pub(super) fn detect(sample: &Sample, separator: Separator, reading: &mut Reading) -> Result<Layout> {
    let options = reading.options;
    let finder = Finder { sample, is_spaced: separator == Separator::Spaces, index: options.index };
    let top = if options.skip.is_some() { 0 } else { finder.top() };
    for title in &sample.rows[..top] {
        reading.note(format!("line {} is passed over as a title: {}", title.line, quoted(&title.text)));
    }

    let is_header = options.header.map_or_else(|| sample.is_header(top), Ok)?;
    let (mut names, mut first) = (None, top);
    if is_header {
        names = Some(finder.names(top)?);
        if options.header.is_none() && sample.likeness_to_an_axis(top) == Likeness::Evident {
            let (line, mend) = (sample.rows[top].line, "if they are data, add ?header=false");
            reading.note(format!("the numbers of line {line} are unlike those below, and are read as names; {mend}"));
        }
        first += 1;
        if let Some(units) = finder.units(first) {
            reading.note(format!("line {} is passed over as part of the header: {}", units.line, quoted(&units.text)));
            first += 1;
        }
    } else if options.header.is_none() {
        names = finder.names_in_comment(top);
    }
    let Some(first) = sample.rows.get(first) else {
        let mend = "if the line is data, add ?header=false";
        let line = sample.rows[top].line;
        return Err(Error::unreadable(format!("line {line} holds names, and no rows follow; {mend}")).perhaps_mangled());
    };

    if names.is_none() && options.header.is_none() {
        note_other_readings(sample, top, separator, reading);
    }

    let left = sample.live.start;
    let unnamed = names.iter().flatten().take_while(|name| is_index_name(name)).count();
    let has_index = options.index.unwrap_or((left + 1..sample.live.end).contains(&unnamed));
    let first_column = match options.index {
        _ if !has_index => 0,
        None => unnamed,
        Some(_) => left + 1,
    };
    if first_column > left + 1 {
        reading.note(format!("columns {} to {first_column} are an index, and only the first is kept", left + 1));
    }
    Ok(Layout {
        lines_above: first.line - 1,
        width: sample.width,
        names,
        index: has_index.then_some(left),
        first_column,
    })
}

/// An index has no name, until pandas or readr reads it as data and saves it again.
fn is_index_name(name: &str) -> bool {
    matches!(name, "" | "Unnamed: 0" | "...1") || name.starts_with("Unnamed: 0.")
}

/// What else a table with no header could be, where that is too unlikely to refuse it.
fn note_other_readings(sample: &Sample, top: usize, separator: Separator, reading: &mut Reading) {
    let (options, rows) = (reading.options, &sample.rows[top..]);
    if sample.has_default_names(top) {
        let line = rows[0].line;
        reading.note(format!("line {line} is read as data; if pandas wrote it as a header, add ?header=true"));
    }
    if options.index.is_none() && sample.live.len() > 1 && rows.len() > 2 && sample.first_column_counts(top) {
        reading.note("the first column counts the rows and is read as data; if it is an index, add ?index=true");
    }
    let is_guessed_comma = separator == Separator::COMMA && options.separator.is_none();
    if is_guessed_comma && rows.iter().all(|row| Mark::Comma.parse(&row.text).is_some()) {
        reading.note("the comma is read as a separator; if it is a decimal mark, add ?decimal=comma");
    }
}

struct Finder<'a> {
    sample: &'a Sample<'a>,
    /// With spaces as the separator, any sentence looks like a row.
    is_spaced: bool,
    index: Option<bool>,
}

impl Finder<'_> {
    /// The first row of the table, be it the header or data. Those above it are titles.
    fn top(&self) -> usize {
        let (sample, rows) = (self.sample, &self.sample.rows);
        let is_data = |row: &&Record| match sample.tally(row) {
            tally if sample.fits(row) => tally.texts == 0 && tally.numbers + tally.missing > 0,
            // A ragged row of numbers is an error, and never a title.
            _ => row.has_number() && row.cells().all(|cell| kind(cell) != Kind::Text),
        };
        let Some(data) = rows.iter().position(is_data) else {
            return rows.iter().position(|row| self.is_full(row) || row.has_number()).unwrap_or(0);
        };
        let is_names = |k: &usize| self.is_full(rows[*k]) && sample.tally(rows[*k]).numbers == 0;
        if let Some(mut top) = (0..data).rfind(is_names) {
            while top > 0 && is_names(&(top - 1)) && self.is_header_above(rows[top - 1], rows[top]) {
                top -= 1;
            }
            return top;
        }
        let mut top = data;
        while top > 0
            && rows[top - 1].has_number()
            && (sample.above(rows[top]).is_none() || self.is_full(rows[top - 1]))
        {
            top -= 1;
        }
        if top > 0 && self.is_uneven_header(top - 1) { top - 1 } else { top }
    }

    /// Of two full rows of words, the upper is the header and the lower its units or bad data, unless a title fills
    /// the upper by chance.
    fn is_header_above(&self, upper: &Record, lower: &Record) -> bool {
        let sample = self.sample;
        match sample.live.len() {
            _ if sample.above(lower).is_some() => false,
            1 => !upper.text.contains(&b' '),
            _ if self.is_spaced => {
                sample.numeric.len() == 1 || lower.cells().all(|cell| matches!(cell, [b'(' | b'[' | b'-', ..]))
            }
            _ => true,
        }
    }

    /// Whether `row` has something in every column, but perhaps the first of several.
    fn is_full(&self, row: &Record) -> bool {
        let live = self.sample.live.clone();
        let corner = usize::from(live.len() > 1);
        self.sample.fits(row) && live.skip(corner).all(|column| !row.cell(column).is_empty())
    }

    /// Whether row `k`, which has gaps or another width than the data, is meant as a header all the same.
    fn is_uneven_header(&self, k: usize) -> bool {
        let (sample, row) = (self.sample, self.sample.rows[k]);
        let filled = row.cells().filter(|cell| !cell.is_empty()).count();
        let is_prose = self.is_spaced || row.text.contains(&b' ');
        match row.len() + 1 == sample.live.end {
            _ if sample.fits(row) => filled > 1,
            true if self.index.is_some() => self.index == Some(true),
            true if self.has_row_names(k + 1) => true,
            // Whole numbers may be row names, so `names` will ask.
            true if sample.first_column_counts(k + 1) && sample.above(sample.rows[k + 1]).is_none() => true,
            true if filled > 1 && sample.column(0, k + 1).all(|cell| whole(cell).is_some()) => true,
            _ => filled > 1 && !is_prose && sample.above(sample.rows[k + 1]).is_none(),
        }
    }

    /// Whether the first column, from row `top`, is like the row names of R's `write.table`.
    fn has_row_names(&self, top: usize) -> bool {
        let Some(row) = self.sample.rows.get(top) else { return false };
        (row.starts_quoted && row.quoted < row.extent())
            || self.sample.first_column_names(top)
            || (self.sample.first_column_counts(top) && self.sample.width > 2)
    }

    fn names(&self, top: usize) -> Result<Vec<String>> {
        let (sample, header) = (self.sample, self.sample.rows[top]);
        let names = (0..sample.width).map(|column| header.string(column).into_owned());
        if sample.fits(header) {
            return Ok(names.collect());
        }
        let is_one_short = header.len() + 1 == sample.live.end;
        if is_one_short && self.index.unwrap_or_else(|| self.has_row_names(top + 1)) {
            return Ok(std::iter::once(String::new()).chain(names).take(sample.width).collect());
        }
        let (line, found, width) = (header.line, header.extent(), sample.live.end);
        let cause = format!("the rows below line {line} have {width} columns, and it names {found}");
        let title = format!("add ?skip={line} if it is a title");
        Err(match is_one_short {
            true => Error::needs_option(
                "index",
                format!("{cause}; add ?index=true if they start with row names, or {title}"),
            ),
            false => Error::needs_option("skip", format!("{cause}; make them equal, or {title}")),
        })
    }

    /// Row `k`, if it is a second row of words beneath the header.
    fn units(&self, k: usize) -> Option<&Record> {
        let row = *self.sample.rows.get(k).filter(|_| k + 1 < self.sample.rows.len())?;
        let tally = self.sample.tally(row);
        (tally.numbers == 0 && tally.texts > 1 && self.sample.fits(row)).then_some(row)
    }

    /// The header that numpy's `savetxt` writes behind a comment mark.
    fn names_in_comment(&self, top: usize) -> Option<Vec<String>> {
        let comment = self.sample.above(self.sample.rows[top]).filter(|record| record.role == Role::Comment)?;
        let is_name = |cell: &[u8]| kind(cell) != Kind::Number && !cell.ends_with(b":") && !cell.contains(&b'=');
        let is_header = self.sample.live.len() > 1 && self.is_full(comment) && comment.cells().all(is_name);
        is_header.then(|| (0..self.sample.width).map(|column| comment.string(column).into()).collect())
    }
}

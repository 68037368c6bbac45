//! Lines as rows of cells.

use std::borrow::Cow;
use std::io::{Read, Seek};
use std::ops::Range;

use super::cell::{Kind, kind};
use crate::array::error::{Error, Result};
use crate::array::read::input::Input;
use crate::array::read::lines::{Lines, Position};

/// A quoted cell that is longer has lost its closing quote.
const MAX_QUOTED: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 22;
const COMMENT_MARKS: [&str; 4] = ["#", "%", "//", "```"];
/// Cells of a spreadsheet that start as a comment does.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Byte(u8),
    DoubleColon,
    /// Any run of spaces and tabs.
    Spaces,
    /// The table has one column.
    None,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const SEMICOLON: Self = Self::Byte(b';');

    /// Where the first separator in `text` is.
    #[inline]
    fn find(self, text: &[u8]) -> Option<Range<usize>> {
        match self {
            Self::Byte(byte) => find_byte(byte, text).map(|at| at..at + 1),
            Self::DoubleColon => text.windows(2).position(|pair| pair == b"::").map(|at| at..at + 2),
            Self::Spaces => {
                let start = text.iter().position(u8::is_ascii_whitespace)?;
                Some(start..text.len() - text[start..].trim_ascii_start().len())
            }
            Self::None => None,
        }
    }
}

/// Searches a word at a time: cells are too short for `memchr` to repay its call.
#[inline]
fn find_byte(byte: u8, text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let (words, tail) = text.as_chunks();
    for (k, word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        if zeros != 0 {
            return Some(8 * k + zeros.trailing_zeros() as usize / 8);
        }
    }
    tail.iter().position(|&other| other == byte).map(|at| 8 * words.len() + at)
}

#[derive(Clone, Copy)]
pub(super) struct Dialect<'a> {
    pub separator: Separator,
    /// What starts a comment: `None` for the usual marks, and empty for nothing.
    pub comment: Option<&'a str>,
    /// An empty row of at least this many cells counts as a row.
    pub empty_row_width: Option<usize>,
}

impl Dialect<'_> {
    /// The length of the comment mark that `line` starts with, and of the spaces before it.
    fn comment_mark(self, line: &[u8]) -> Option<usize> {
        let text = line.trim_ascii_start();
        let starts_with = |mark: &&str| !mark.is_empty() && text.starts_with(mark.as_bytes());
        let mark = match self.comment {
            Some(mark) => Some(mark).filter(starts_with),
            None => COMMENT_MARKS.into_iter().find(starts_with).filter(|_| !SPREADSHEET_ERRORS.iter().any(starts_with)),
        };
        Some(line.len() - text.len() + mark?.len())
    }

    /// `line` without a comment that follows its last number, as in `1 2 # note`.
    fn without_remark(self, line: &[u8]) -> &[u8] {
        let Some(at) = memchr::memchr(b'#', line).filter(|_| matches!(self.comment, None | Some("#"))) else {
            return line;
        };
        let (mut last_cell, remark) = (line[..at].trim_ascii_end(), &line[at..]);
        while let Some(separator) = self.separator.find(last_cell) {
            last_cell = &last_cell[separator.end..];
        }
        let is_last = self.separator == Separator::Spaces || self.separator.find(remark).is_none();
        let is_remark = is_last && line[..at].ends_with(b" ") && remark.starts_with(b"# ");
        if is_remark && kind(last_cell.trim_ascii()) == Kind::Number { &line[..at] } else { line }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Row,
    /// An empty line, or one of bare separators.
    Blank,
    /// Its cells are those after the mark.
    Comment,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Record {
    /// The number of its first line.
    pub line: usize,
    pub role: Role,
    /// The number of cells in quotes.
    pub quoted: usize,
    pub starts_quoted: bool,
    /// The line, less its quotes.
    pub text: Vec<u8>,
    cells: Vec<Range<u32>>,
}

impl Record {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Trimmed. A cell past the end is empty.
    #[inline]
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| self.text[cell.start as usize..cell.end as usize].trim_ascii())
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub fn string(&self, column: usize) -> Cow<'_, str> {
        let is_padding = |c: char| c.is_whitespace() || c == '\0';
        match String::from_utf8_lossy(self.cell(column)) {
            Cow::Borrowed(text) => text.trim_matches(is_padding).into(),
            Cow::Owned(text) => text.trim_matches(is_padding).to_owned().into(),
        }
    }

    /// The number of cells up to the last that is not empty.
    pub fn extent(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn has_number(&self) -> bool {
        self.cells().any(|cell| kind(cell) == Kind::Number)
    }

    fn reset(&mut self, line: usize) {
        self.text.clear();
        self.cells.clear();
        (self.line, self.role, self.quoted, self.starts_quoted) = (line, Role::Row, 0, false);
    }

    #[inline]
    fn push(&mut self, cell: Range<usize>) -> Result<()> {
        if self.cells.len() == MAX_COLUMNS {
            return Err(Error::TooLarge(format!("line {} has more than {MAX_COLUMNS} columns", self.line)));
        }
        self.cells.push(cell.start as u32..cell.end as u32);
        Ok(())
    }

    fn split(&mut self, line: &[u8], separator: Separator) -> Result<()> {
        let line = if separator == Separator::Spaces { line.trim_ascii() } else { line };
        self.text.extend_from_slice(line);
        let mut start = 0;
        while let Some(found) = separator.find(&line[start..]) {
            self.push(start..start + found.start)?;
            start += found.end;
        }
        self.push(start..line.len())?;
        if separator == Separator::Spaces && memchr::memchr2(b'i', b'j', line).is_some() {
            self.join_complex();
        }
        Ok(())
    }

    /// MATLAB prints `1 + 2i`, which spaces split in three.
    fn join_complex(&mut self) {
        let mut joined: Vec<Range<u32>> = Vec::with_capacity(self.len());
        for (column, cell) in self.cells.iter().enumerate() {
            let is_imaginary = matches!(self.cell(column), [.., b'0'..=b'9', b'i' | b'j']);
            match &mut joined[..] {
                [.., real, _] if is_imaginary && matches!(self.cell(column - 1), b"+" | b"-") => {
                    real.end = cell.end;
                    joined.pop();
                }
                _ => joined.push(cell.clone()),
            }
        }
        self.cells = joined;
    }

    /// Goes on with a line that holds quotes. `open` is where an unclosed cell starts, before the call and after.
    fn split_quoted(&mut self, mut rest: &[u8], separator: Separator, open: &mut Option<usize>) -> Result<()> {
        if separator == Separator::Spaces {
            rest = if open.is_some() { rest.trim_ascii_end() } else { rest.trim_ascii() };
        }
        loop {
            let start = open.unwrap_or(self.text.len());
            let spaces = rest.iter().take_while(|&&byte| byte == b' ').count();
            if open.is_none() && rest.get(spaces) == Some(&b'"') {
                (rest, *open) = (&rest[spaces + 1..], Some(start));
                self.starts_quoted |= self.cells.is_empty();
                self.quoted += 1;
            }
            while open.is_some() {
                let Some(quote) = find_byte(b'"', rest) else {
                    self.text.extend_from_slice(rest);
                    self.text.push(b'\n');
                    return Ok(());
                };
                let is_doubled = rest.get(quote + 1) == Some(&b'"');
                self.text.extend_from_slice(&rest[..quote + usize::from(is_doubled)]);
                rest = &rest[quote + 1 + usize::from(is_doubled)..];
                *open = open.filter(|_| is_doubled);
            }
            let found = separator.find(rest);
            self.text.extend_from_slice(&rest[..found.as_ref().map_or(rest.len(), |found| found.start)]);
            self.push(start..self.text.len())?;
            let Some(found) = found else { return Ok(()) };
            self.text.extend_from_slice(&rest[found.clone()]);
            rest = &rest[found.end..];
        }
    }
}

pub(super) struct Records<'a> {
    lines: Lines<'a>,
    dialect: Dialect<'a>,
    record: Record,
}

impl<'a> Records<'a> {
    /// The records after the first `skip` lines.
    pub fn new(input: &'a mut Input, dialect: Dialect<'a>, skip: usize) -> Result<Self> {
        input.rewind()?;
        let mut lines = Lines::new(input);
        let mut skipped = 0;
        while skipped < skip && lines.next()?.is_some() {
            skipped += 1;
        }
        Ok(Self { lines, dialect, record: Record::default() })
    }

    /// The records of a part of the file that has `lines` above it.
    pub fn within(part: &'a mut dyn Read, dialect: Dialect<'a>, lines: usize) -> Self {
        Self { lines: Lines::numbered_after(lines, part), dialect, record: Record::default() }
    }

    pub fn position(&self) -> Position {
        self.lines.position()
    }

    pub fn next(&mut self) -> Result<Option<&Record>> {
        self.read(true)
    }

    /// As [`Self::next`], but a row may come without its cells.
    pub fn skim(&mut self) -> Result<Option<&Record>> {
        self.read(false)
    }

    fn read(&mut self, needs_cells: bool) -> Result<Option<&Record>> {
        let Some((number, line)) = self.lines.next()? else { return Ok(None) };
        let (record, separator) = (&mut self.record, self.dialect.separator);
        record.reset(number);

        if let Some(mark) = self.dialect.comment_mark(line) {
            record.role = Role::Comment;
            record.split(&line[mark..], separator)?;
            return Ok(Some(record));
        }
        let last_quote = memchr::memrchr(b'"', line);
        if !needs_cells && line.iter().any(u8::is_ascii_digit) {
            // Such a line is a whole row, unless a quote stays open.
            let mut open = None;
            last_quote.map_or(Ok(()), |last| record.split_quoted(&line[..=last], separator, &mut open))?;
            record.reset(number);
            if open.is_none() {
                return Ok(Some(record));
            }
        }
        if last_quote.is_none() {
            // DOS ended a file with control-Z.
            record.split(self.dialect.without_remark(line.strip_suffix(b"\x1a").unwrap_or(line)), separator)?;
        } else {
            let mut open = None;
            record.split_quoted(line, separator, &mut open)?;
            while let Some(start) = open {
                let Some((_, line)) = self.lines.next()?.filter(|_| record.text.len() - start < MAX_QUOTED) else {
                    let column = record.len() + 1;
                    return Err(Error::unreadable(format!("line {number}, column {column}: a quote is never closed")));
                };
                record.split_quoted(line, separator, &mut open)?;
            }
        }
        // pandas writes `""` for a missing value that is alone on its line.
        let is_blank = record.extent() == 0 && !(separator == Separator::None && record.starts_quoted);
        let is_kept = self.dialect.empty_row_width.is_some_and(|width| record.len() >= width);
        record.role = if is_blank && !is_kept { Role::Blank } else { Role::Row };
        Ok(Some(record))
    }

    /// The first records, enough of them to show the layout.
    pub fn sample(mut self) -> Result<Vec<Record>> {
        const ROWS: usize = 200;
        const BYTES: usize = 1 << 18;
        let (mut sample, mut rows, mut bytes) = (Vec::<Record>::new(), 0, 0);
        while (rows < 4 || (rows < ROWS && bytes < BYTES))
            && let Some(record) = self.next()?
        {
            if record.role == Role::Row {
                (rows, bytes) = (rows + 1, bytes + record.text.len());
            } else if sample.last().is_some_and(|last| last.role == record.role) {
                // Only the last of a run of comments or blanks matters.
                sample.pop();
            } else if sample.len() > 4 * ROWS {
                continue;
            }
            sample.push(record.clone());
        }
        Ok(sample)
    }
}

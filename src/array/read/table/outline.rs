//! The first pass over a table, which counts its rows without reading their cells.

use super::cell::{Kind, kind};
use super::records::{Record, Records, Role};
use super::survey::Place;
use crate::array::error::Result;

const BLOCK_BYTES: u64 = 1 << 19;

/// Whole records, which can be read apart from the rest.
pub(super) struct Block {
    pub lines_above: usize,
    pub bytes: u64,
    pub rows: usize,
}

#[derive(Default)]
pub(super) struct Outline {
    /// Where the first block starts. The others follow with no gaps.
    pub offset: u64,
    pub blocks: Vec<Block>,
    pub height: usize,
    /// The number of comments, empty rows and rows of the footer.
    pub passed_over: usize,
    /// The line of the first empty row between data that might stand for missing values.
    pub first_gap: Option<usize>,
    /// The first comment that could be a row whose first cell starts with the mark.
    pub row_like_comment: Option<Box<Place>>,
}

impl Outline {
    /// Takes in at most `max_rows` rows, of `width` cells.
    pub fn new(mut records: Records, width: usize, max_rows: usize) -> Result<Self> {
        let (mut start, mut rows, mut gap) = (records.position(), 0, None);
        let mut outline = Self { offset: start.offset, ..Self::default() };
        loop {
            let record = records.skim()?;
            let is_end = record.is_none();
            match record.map(|record| (record.role, record)) {
                Some((Role::Row, _)) if outline.height < max_rows => {
                    (outline.height, outline.first_gap, rows) = (outline.height + 1, gap, rows + 1);
                }
                Some((role, record)) => {
                    outline.passed_over += 1;
                    outline.consider_comment(record, width);
                    gap = gap.or((role == Role::Blank && record.len() >= width).then_some(record.line));
                }
                None => {}
            }
            let here = records.position();
            if is_end || here.offset - start.offset >= BLOCK_BYTES {
                outline.blocks.push(Block { lines_above: start.lines, bytes: here.offset - start.offset, rows });
                (start, rows) = (here, 0);
            }
            if is_end {
                return Ok(outline);
            }
        }
    }

    pub fn consider_comment(&mut self, record: &Record, width: usize) {
        let is_row_like = record.role == Role::Comment
            && record.len() == width
            && !record.text.starts_with(b" ")
            && record.cells().skip(1).any(|cell| kind(cell) == Kind::Number);
        if is_row_like && self.row_like_comment.is_none() {
            self.row_like_comment = Place::of(record.line, &record.text);
        }
    }
}

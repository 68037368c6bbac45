//! A series matrix of NCBI's Gene Expression Omnibus: a table between two marks, below lines of `!` metadata.

use std::io::Seek;

use super::input::Input;
use super::lines::Lines;
use super::options::ReadOptions;
use super::reading::Reading;
use super::table;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};

const BEGIN: &str = "!series_matrix_table_begin";
const END: &str = "!series_matrix_table_end";

fn starts_with(line: &[u8], mark: &str) -> bool {
    let line = line.trim_ascii_start();
    let start = line.strip_prefix(b"\"").unwrap_or(line).get(..mark.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(mark.as_bytes()))
}

pub(super) fn has_header(head: &[u8]) -> bool {
    head.split(|byte| matches!(byte, b'\n' | b'\r')).take(20).any(|line| starts_with(line, "!Series_"))
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Member> {
    input.rewind()?;
    let mut text = input.spill(&reading.budget);
    let (mut lines, mut begin, mut rows) = (Lines::new(input), None, 0);
    loop {
        let Some((number, line)) = lines.next()? else {
            return Err(Error::damaged(format!("it has no line {}", if begin.is_none() { BEGIN } else { END })));
        };
        match begin {
            None => begin = starts_with(line, BEGIN).then_some(number),
            Some(_) if starts_with(line, END) => break,
            Some(_) => {
                rows += usize::from(!line.is_empty());
                text.push(line)?;
            }
        }
        // Empty lines stand in for the metadata, so that a message has the file's own line.
        text.push(b"\n")?;
    }
    if rows < 2 {
        let mend = "GEO keeps the values of such a series, as of most sequencing, in its supplementary files";
        return Err(Error::unreadable(format!("the series matrix has no rows; {mend}")));
    }
    let stated = reading.options;
    let options = ReadOptions {
        skip: stated.skip.max(begin),
        header: stated.header.or(Some(true)),
        index: stated.index.or(Some(true)),
        comment: stated.comment.clone().or(Some("none".into())),
        ..stated.clone()
    };
    let mut inner = Reading { options: &options, budget: reading.budget.clone(), detected: reading.detected.clone() };
    let member = table::read(&mut text.finish()?, &mut inner)?;
    (reading.budget, reading.detected) = (inner.budget, inner.detected);
    reading.note("each row is a probe and each column a sample; the lines that start with ! are left out");
    Ok(member)
}

//! Which separator a table has.

use std::collections::BTreeMap;

use super::cell::{Kind, Mark, kind};
use super::records::{Dialect, Record, Records, Role, Separator};
use crate::array::error::{Error, Result, quoted};
use crate::array::read::input::Input;

/// A tie goes to the earlier.
const CANDIDATES: [Separator; 6] = [
    Separator::Byte(b'\t'),
    Separator::SEMICOLON,
    Separator::DoubleColon,
    Separator::COMMA,
    Separator::Byte(b'|'),
    Separator::Spaces,
];

impl Separator {
    pub fn from_name(name: &str) -> Result<Self> {
        Ok(match name.to_lowercase().as_bytes() {
            b"comma" => Self::COMMA,
            b"semicolon" => Self::SEMICOLON,
            b"tab" | b"\\t" | b"\t" => Self::Byte(b'\t'),
            b"space" | b" " => Self::Spaces,
            b"::" => Self::DoubleColon,
            b"none" => Self::None,
            &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Self::Byte(mark),
            _ => {
                let known = "comma, semicolon, tab, space, ::, none, or one punctuation mark";
                return Err(Error::needs_option(
                    "separator",
                    format!("{} is no separator; give {known}", quoted(name)),
                ));
            }
        })
    }

    pub fn name(self) -> String {
        match self {
            Self::Byte(byte) => char::from(byte).into(),
            Self::DoubleColon => "::".into(),
            Self::Spaces => " ".into(),
            Self::None => "none".into(),
        }
    }
}

/// The separator that makes the first rows most even and most numeric.
pub(super) fn detect(
    input: &mut Input,
    comment: Option<&str>,
    skip: usize,
    decimal: Option<Mark>,
) -> Result<Separator> {
    let (mut best, mut best_score, mut best_rows) = (Separator::None, 0.0, Vec::new());
    let mut failures = Vec::new();
    for separator in CANDIDATES {
        // The wrong separator can misplace a quote, or make too many columns.
        let mut rows = match Records::new(input, Dialect { separator, comment, empty_row_width: None }, skip)?.sample()
        {
            Ok(records) => records,
            Err(error) => {
                failures.push((separator, error));
                continue;
            }
        };
        rows.retain(|record| record.role == Role::Row);
        let is_decimal_mark = separator == Separator::COMMA
            && decimal == Some(Mark::Comma)
            && !rows.iter().any(|row| row.quoted > 0 && row.has_number());
        let score = if is_decimal_mark { 0.0 } else { score(&rows) };
        if score > best_score {
            (best, best_score, best_rows) = (separator, score, rows);
        }
    }
    // A separator that splits no numbers is no rival of one that failed.
    if !best_rows.iter().any(Record::has_number) && !failures.is_empty() {
        return Err(failures.remove(0).1);
    }
    if best == Separator::COMMA && decimal.is_none() && are_lone_numbers(&best_rows)? {
        return Ok(Separator::None);
    }
    Ok(best)
}

/// A row of the usual width scores 1, plus the share of its cells that are not text.
fn score(rows: &[Record]) -> f64 {
    let split: Vec<_> = rows.iter().filter(|row| row.len() > 1).collect();
    // In a table of one column, a separator may yet occur in the title or the header.
    let splits_data = split.iter().any(|row| kind(row.cell(0)) == Kind::Number)
        || rows.last().is_some_and(|row| row.len() > 1 && row.has_number());
    if 2 * split.len() <= rows.len() && !splits_data {
        return 0.0;
    }
    let width = usual_width(split.iter().copied());
    // A space between digits may group thousands, but is more likely the separator.
    let has_gap = |cell: &[u8]| cell.windows(3).any(|three| matches!(three, [b'0'..=b'9', b' ', b'0'..=b'9']));
    let is_plain = |cell: &&[u8]| kind(cell) != Kind::Text && !has_gap(cell);
    let score = |row: &&Record| 1.0 + row.cells().filter(is_plain).count() as f64 / width as f64;
    split.iter().filter(|row| row.len() == width).map(score).sum::<f64>() / rows.len() as f64
}

/// The commonest number of cells, and the largest of equals.
pub(super) fn usual_width<'a>(rows: impl Iterator<Item = &'a Record>) -> usize {
    let mut counts = BTreeMap::new();
    rows.for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

/// Whether rows such as `1,5` are one number each. Refuses them where the signs are too weak to tell.
fn are_lone_numbers(rows: &[Record]) -> Result<bool> {
    let (data, words): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.has_number());
    let Some(first) = data.first() else { return Ok(false) };
    let width = data.iter().map(|row| row.len()).max().unwrap_or(1);
    if data.iter().any(|row| row.quoted > 0) || words.iter().any(|row| row.len() == width) {
        return Ok(false);
    }
    let are_numbers = |mark: Mark| data.iter().all(|row| mark.parse(row.text.trim_ascii()).is_some());
    let is_even = data.iter().all(|row| row.len() == width);
    let has_one_name = words.iter().any(|row| row.len() == 1 && row.line + 1 == first.line);
    // No program prints a whole number as `-0` or `05`.
    let has_odd_pair = data.iter().any(|row| row.cell(0) == b"-0" || matches!(row.cell(1), [b'0', _, ..]));
    if has_one_name && (has_odd_pair || !is_even) && (are_numbers(Mark::Comma) || are_numbers(Mark::Point)) {
        return Ok(true);
    }
    // Three columns of three digits are more likely colours than millions.
    let has_short_lead = width == 3 && data.iter().any(|row| row.cell(0).len() < 3);
    let may_be_thousands = are_numbers(Mark::Point) && (width == 2 || has_short_lead);
    let may_be_decimals = are_numbers(Mark::Comma) && (has_one_name || has_odd_pair);
    if is_even && (may_be_thousands || may_be_decimals) {
        let cause = format!("line {}: {} may be one number or several", first.line, quoted(&first.text));
        let mend = "add ?separator=comma for columns, ?decimal=comma for a decimal comma, \
                    or ?separator=none&decimal=point for thousands";
        return Err(Error::needs_option("separator", format!("{cause}; {mend}")));
    }
    Ok(false)
}

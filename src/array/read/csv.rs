//! Comma-separated numbers, with or without a header.

use std::io::Seek;

use super::budget::Budget;
use super::input::Input;
use super::lines::Lines;
use super::options::ReadOptions;
use crate::array::dataset::Member;
use crate::array::description::Detected;
use crate::array::error::{Error, Result, quoted};
use crate::array::scalar::Scalar;

/// The first pass counts the rows, so that the second can put each entry in its place.
pub(super) fn read(
    input: &mut Input,
    options: &ReadOptions,
    budget: &mut Budget,
    detected: &mut Detected,
) -> Result<Member> {
    let (mut names, mut width, mut count) = (None, 0, 0);
    for_each_row(input, |_, line| {
        if count == 0 {
            width = cells(line).count();
            if options.header.unwrap_or_else(|| cells(line).any(|cell| number(cell).is_none())) {
                names = Some(cells(line).map(String::from_utf8_lossy).collect());
            }
        }
        count += 1;
        Ok(())
    })?;
    let header_rows = usize::from(names.is_some());
    let height = count - header_rows;
    if height == 0 {
        return Err(Error::unreadable("the file holds no row of numbers"));
    }

    let (mut values, mut row) = (budget.zeros(height.saturating_mul(width))?, 0_usize);
    for_each_row(input, |line_number, line| {
        let found = cells(line).count();
        if found != width {
            let detail = format!("line {line_number} has {found} columns and the first has {width}; make them equal");
            return Err(Error::unreadable(detail));
        }
        if let Some(i) = row.checked_sub(header_rows) {
            for (j, cell) in cells(line).enumerate() {
                values[i + j * height] = number(cell).ok_or_else(|| {
                    Error::unreadable(format!("line {line_number}, column {}: {} is no number", j + 1, quoted(cell)))
                })?;
            }
        }
        row += 1;
        Ok(())
    })?;
    (detected.separator, detected.header) = (Some(",".into()), Some(names.is_some()));
    Ok(Member { labels: [None, names], ..f64::dense(vec![height, width], values).into() })
}

fn for_each_row(input: &mut Input, mut take: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
    input.rewind()?;
    let mut lines = Lines::new(input);
    while let Some((number, line)) = lines.next()? {
        if !line.trim_ascii().is_empty() {
            take(number, line)?;
        }
    }
    Ok(())
}

fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b',').map(|cell| match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner,
        cell => cell,
    })
}

fn number(cell: &[u8]) -> Option<f64> {
    if matches!(cell, b"" | b"NA") { Some(f64::NAN) } else { fast_float2::parse(cell).ok() }
}

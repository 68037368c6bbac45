//! Comma-separated text. Labels lie as pandas writes them: a header, and row labels under an empty name.

use std::io::{self, Write};

use super::entry::entry;
use crate::array::scalar::{Scalar, print};
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let height = array.shape()[0];
    match array.entries() {
        Entries::Real(storage) => write_rows(array, numbers(storage, array.matrix_shape()), out),
        Entries::Complex(storage) => write_rows(array, numbers(storage, array.matrix_shape()), out),
        Entries::Text(cells) => write_rows(array, |i, j, line| print_text(&cells[i + j * height], line), out),
    }
}

/// Prints the entry in a given row and column.
fn numbers<T: Scalar>(storage: &Storage<T>, (height, width): (usize, usize)) -> impl Fn(usize, usize, &mut String) {
    // A first row of bare whole numbers could be read back as a header, `0,1,2` or years, and so gets a `.0`.
    // One column of whole numbers, such as class labels, is never taken for one, and is spelt alike throughout.
    let is_whole = |i: usize| entry(storage, height, i, 0).parts()[0].fract() == 0.0;
    let is_plain = width == 1 && (0..height).all(is_whole);
    move |i, j, line| {
        let start = line.len();
        print(entry(storage, height, i, j), line);
        if i == 0 && !is_plain && line[start..].bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
            line.push_str(".0");
        }
    }
}

fn write_rows(array: &Array, print_cell: impl Fn(usize, usize, &mut String), out: &mut dyn Write) -> io::Result<()> {
    let (height, width) = array.matrix_shape();
    let (row_labels, names) = (array.labels(0), array.labels(1));
    let mut line = String::new();
    let mut write_line = |label: Option<&str>, print_cell: &dyn Fn(usize, &mut String)| {
        line.clear();
        label.inspect(|label| print_text(label, &mut line));
        for j in 0..width {
            if j > 0 || label.is_some() {
                line.push(',');
            }
            print_cell(j, &mut line);
        }
        line.push('\n');
        out.write_all(line.as_bytes())
    };
    if row_labels.is_some() || names.is_some() {
        write_line(row_labels.map(|_| ""), &|j, line| match names {
            Some(names) => print_text(&names[j], line),
            None if width == 1 => line.push_str("value"),
            None => line.push_str(&j.to_string()),
        })?;
    }
    (0..height).try_for_each(|i| write_line(row_labels.map(|labels| &*labels[i]), &|j, line| print_cell(i, j, line)))
}

/// A spreadsheet runs a cell that starts like a formula, even in quotes. A leading apostrophe keeps it text.
fn print_text(text: &str, line: &mut String) {
    let starts_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if starts_formula && !text.parse().is_ok_and(f64::is_finite) { "'" } else { "" };
    if text.starts_with(['#', '%', '/', '`']) || text.contains([',', ';', '\t', '"', '\n', '\r']) {
        line.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
    } else {
        line.extend([guard, text]);
    }
}

//! JSON values as text, and text as tables.

use serde_json::Value as Json;

use super::terminal::plain;

/// The most entries of a list to print.
const LIST_ENTRIES: usize = 6;

pub(super) fn members(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}

pub(super) fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

pub(super) fn cell(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        Json::String(text) => plain(text),
        Json::Number(value) if value.is_f64() => number(value.as_f64().unwrap_or_default()),
        Json::Array(items) => {
            let shown = Vec::from_iter(items.iter().take(LIST_ENTRIES).map(cell)).join(", ");
            format!("[{shown}{}]", if items.len() > LIST_ENTRIES { ", …" } else { "" })
        }
        other => plain(&other.to_string()),
    }
}

/// To six significant digits.
fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |j: usize| rows.iter().filter_map(|row| Some(row.get(j)?.chars().count())).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width));
    let line = |row: &Vec<String>| {
        let pad = |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count());
        String::from_iter(row.iter().zip(&widths).map(pad)).trim_end().to_owned()
    };
    Vec::from_iter(rows.iter().map(line)).join("\n")
}

//! Cells, counts and lists, as messages name them.

use crate::data::Table;
use crate::data::table::Column;
use crate::prepare::feature::in_full;

/// The first few, for a message.
pub fn listed(mut items: Vec<String>) -> String {
    const MOST: usize = 8;
    if let Some(more @ 1..) = items.len().checked_sub(MOST) {
        items.splice(MOST.., [format!("and {more} more")]);
    }
    items.join(", ")
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn cell_text(column: &Column, row: usize) -> String {
    match column {
        Column::Words(words) => {
            words.codes[row].map_or_else(String::new, |code| words.distinct[code as usize].chars().take(80).collect())
        }
        Column::Numbers(values) => values[row].to_string(),
        Column::Sparse(rows, _) => {
            in_full(column, rows.last().map_or(0, |&last| last as usize).max(row) + 1)[row].to_string()
        }
    }
}

/// Says that the cell in row `i` of column `j` is not the number, or the date, that the others are.
pub fn stray(table: &Table, j: usize, i: usize, is_date: bool) -> String {
    let (column, wanted) = (&table.columns[j], if is_date { "date such as 2024-12-31" } else { "finite number" });
    let place = match column {
        Column::Words(words) if let Some(place) = words.stray.as_ref().filter(|_| !is_date) => {
            format!("in the file, {place}")
        }
        _ => format!("row {i}, column {j}"),
    };
    let name = table.labels[1].as_ref().map_or_else(String::new, |names| format!(" ({:?})", names[j]));
    format!("{place}{name} holds the text {:?}, not a {wanted}; mend the cell, or empty it", cell_text(column, i))
}

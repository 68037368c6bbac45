//! Columns of text in the formats that declare their columns.

use super::reading::Reading;
use super::table::plain_number;
use crate::array::dataset::TextColumn;
use crate::array::error::quoted;
use crate::array::strings::Strings;

/// As in delimited text, cells that are all numbers count as numbers, which go to `numbers`. `place` says where the
/// file has a row's cell.
pub(super) fn text_column(
    column: usize,
    cells: Strings,
    numbers: &mut [f64],
    place: impl Fn(usize) -> String,
) -> TextColumn {
    let values = || cells.iter().map(plain_number);
    let has_number = values().flatten().any(f64::is_finite);
    let first_word = values().position(|value| value.is_none());
    let is_numeric = first_word.is_none() && (has_number || cells.bytes.is_empty());
    if is_numeric {
        numbers.iter_mut().zip(values().flatten()).for_each(|(number, value)| *number = value);
    } else {
        numbers.fill(0.0);
    }
    let stray = first_word.filter(|_| has_number).map(place);
    TextColumn { column, cells, is_numeric, stray }
}

impl Reading<'_> {
    /// Notes the word that makes a column of numbers text.
    pub(super) fn note_stray(&mut self, text: &TextColumn, name: &str) {
        let Some(place) = &text.stray else { return };
        let word = quoted(text.cells.iter().find(|cell| plain_number(cell).is_none()).unwrap_or_default());
        self.note(format!("{place} ({}): {word} is no number, so the column is text", quoted(name)));
    }
}

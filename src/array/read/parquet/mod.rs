//! Parquet, a column at a time.

mod cells;
mod footer;
mod pages;

use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use serde_json::Value as Json;

use self::cells::{Cell, Meaning, Take};
use self::footer::MAGIC;
use self::pages::Pages;
use super::budget::Budget;
use super::input::Input;
use super::reading::Reading;
use super::typed;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, listed};
use crate::array::scalar::{Scalar, to_text};
use crate::array::strings::{Strings, StringsBuilder};

/// A page or the footer follows the magic, and both start with the same byte. So a table's `PAR1,PAR2` is no match.
pub(super) fn has_header(head: &[u8]) -> bool {
    matches!(head.strip_prefix(&MAGIC), Some([..b'\t' | 0x0e..b' ', ..]))
}

struct Column {
    /// Its place among the leaves of the schema.
    leaf: usize,
    name: String,
    meaning: Meaning,
}

struct File<'a, 'b> {
    input: &'a mut Input<'b>,
    metadata: ParquetMetaData,
    /// For what the pages expand to, which is not kept.
    expansion: Budget,
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let metadata = footer::read(input, reading.budget.clone())?;
    let mut file = File { input, metadata, expansion: reading.budget.clone() };
    let height = file.height()?;
    let (index, columns) = file.columns(reading);
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let mut values = reading.budget.zeros::<f64>(height.saturating_mul(columns.len()))?;
    let mut text = Vec::new();
    for (j, (column, numbers)) in columns.iter().zip(values.chunks_mut(height)).enumerate() {
        if !column.meaning.is_number() || !file.numbers(column, numbers)? {
            let cells = file.text(column, &mut reading.budget)?;
            text.push(typed::text_column(j, cells, numbers, |i| format!("row {}, column {}", i + 1, j + 1)));
        }
    }
    let levels = index.iter().map(|level| file.text(level, &mut reading.budget)).collect::<Result<Vec<_>>>()?;
    let label = |i| levels.iter().map(|level| level.get(i)).collect::<Vec<_>>().join(", ");
    let row_labels = (!levels.is_empty()).then(|| (0..height).map(label).collect());
    reading.detected.index = Some(row_labels.is_some());
    let labels = [row_labels, Some(columns.iter().map(|column| &column.name).collect())];
    Ok(vec![Member { name: String::new(), numbers: f64::dense(vec![height, columns.len()], values), labels, text }])
}

impl File<'_, '_> {
    fn height(&self) -> Result<usize> {
        let groups = self.metadata.row_groups();
        let chunks = groups.iter().flat_map(|group| group.columns());
        if chunks.fold(0, |sum: u64, chunk| sum.saturating_add(chunk.compressed_size() as u64)) > self.input.len() {
            return Err(Error::damaged("its columns are longer than it is"));
        }
        match groups.iter().try_fold(0_usize, |sum, group| sum.checked_add(group.num_rows().try_into().ok()?)) {
            Some(0) => Err(Error::unreadable("the table has no rows")),
            Some(height) => Ok(height),
            None => Err(Error::damaged("its number of rows is out of range")),
        }
    }

    /// Those that label the rows, and the others.
    fn columns(&self, reading: &mut Reading) -> (Vec<Column>, Vec<Column>) {
        let mut columns = Vec::new();
        for (leaf, column) in self.metadata.file_metadata().schema_descr().columns().iter().enumerate() {
            match Meaning::of(column) {
                Ok(meaning) => columns.push(Column { leaf, name: column.path().string(), meaning }),
                Err(reason) => reading.leave_out(column.path().parts().first().map_or("", String::as_str), reason),
            }
        }
        let names = self.pandas_index().unwrap_or_default();
        let mut index: Vec<_> = match reading.options.index {
            Some(false) => Vec::new(),
            _ => columns.extract_if(.., |column| names.contains(&column.name)).collect(),
        };
        if reading.options.index == Some(true) && index.is_empty() && !columns.is_empty() {
            index.push(columns.remove(0));
        }
        let named = listed(index.iter().map(|level| &*level.name).filter(|name| !name.starts_with("__index_level_")));
        if !named.is_empty() && reading.options.index.is_none() {
            reading.note(format!("the rows are labelled by {named}; ?index=false keeps an index as data"));
        }
        (index, columns)
    }

    /// The columns that hold a DataFrame's index. One that only counts the rows has none.
    fn pandas_index(&self) -> Option<std::collections::HashSet<String>> {
        let entry = self.metadata.file_metadata().key_value_metadata()?.iter().find(|entry| entry.key == "pandas")?;
        let pandas: Json = serde_json::from_str(entry.value.as_ref()?).ok()?;
        Some(pandas["index_columns"].as_array()?.iter().filter_map(Json::as_str).map(String::from).collect())
    }

    fn for_each_cell(&mut self, column: &Column, take: &mut Take) -> Result<()> {
        for group in self.metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
            let (chunk, rows) = (group.column(column.leaf), group.num_rows() as usize);
            let pages = Pages::read(self.input, chunk, rows, &mut self.expansion)?;
            column.meaning.decode(chunk.column_descr_ptr(), pages, rows, take)?;
        }
        Ok(())
    }

    /// Returns whether floats hold the column. Long ids lose digits in them.
    fn numbers(&mut self, column: &Column, numbers: &mut [f64]) -> Result<bool> {
        let (mut numbers, mut is_exact, expansion) = (numbers.iter_mut(), true, self.expansion.clone());
        self.for_each_cell(column, &mut |cell| {
            let value = match cell {
                Cell::Real(value) => value,
                Cell::Whole(value) => {
                    is_exact &= value.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
                    value as f64
                }
                Cell::Missing | Cell::Text(_) => f64::NAN,
            };
            numbers.next().into_iter().for_each(|number| *number = value);
            Ok(())
        })?;
        if !is_exact {
            self.expansion = expansion;
        }
        Ok(is_exact)
    }

    fn text(&mut self, column: &Column, budget: &mut Budget) -> Result<Strings> {
        let mut cells = StringsBuilder::default();
        self.for_each_cell(column, &mut |cell| {
            let text = match cell {
                Cell::Text(text) => text,
                Cell::Whole(value) => &value.to_string(),
                Cell::Real(value) if !value.is_nan() => &to_text(value),
                Cell::Real(_) | Cell::Missing => "",
            };
            budget.charge::<u8>(size_of::<usize>() + text.len())?;
            cells.push(text);
            Ok(())
        })?;
        Ok(cells.finish())
    }
}

impl From<ParquetError> for Error {
    fn from(error: ParquetError) -> Self {
        Self::damaged(error)
    }
}

//! Parquet. Labels lie as pandas writes them: the names of the columns, and row labels in a column of their own.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, mpsc};

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use serde_json::json;

use super::entry::entry;
use crate::array::scalar::to_text;
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

const GROUP_ROWS: usize = 1 << 20;
/// The footer has an entry for each column of each group of rows, and is held in memory.
const MAX_CHUNKS: usize = 1 << 18;
const INDEX: &str = "__index_level_0__";

pub(super) fn fits(array: &Array) -> bool {
    let (height, width) = array.matrix_shape();
    width.saturating_mul(height.div_ceil(GROUP_ROWS).max(1)) <= MAX_CHUNKS
}

enum Column<'a> {
    Numbers(&'a Storage<f64>, usize),
    /// The numbers of a table that also has text, all of whose cells are then text.
    Spelt(&'a [String]),
    Text(&'a [String]),
}

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let (height, width) = array.matrix_shape();
    let is_number = |cell: &String| cell.is_empty() || cell.parse().is_ok_and(|value: f64| to_text(value) == *cell);
    let column = |j: usize| match array.entries() {
        Entries::Real(storage) => Some(Column::Numbers(storage, j)),
        Entries::Text(cells) => Some(match &cells[j * height..][..height] {
            cells if width > 1 && cells.iter().all(is_number) => Column::Spelt(cells),
            cells => Column::Text(cells),
        }),
        Entries::Complex(_) => None,
    };
    let mut columns: Vec<_> = names(array).into_iter().zip((0..width).filter_map(column)).collect();
    columns.extend(array.labels(0).map(|labels| (INDEX.into(), Column::Text(labels))));

    let (sender, written) = mpsc::channel();
    let mut forward = || written.try_iter().try_for_each(|bytes: Vec<u8>| out.write_all(&bytes));
    let mut file = open(Sink(sender), &columns, array.labels(0).is_some())?;
    for top in (0..height).step_by(GROUP_ROWS) {
        let mut group = file.next_row_group()?;
        for (_, column) in &columns {
            let writer = group.next_column()?.ok_or_else(|| io::Error::other("the schema lacks a column"))?;
            column.write(top..height.min(top + GROUP_ROWS), height, writer)?;
            forward()?;
        }
        group.close()?;
    }
    file.close()?;
    forward()
}

/// Readers refuse a name that comes twice, so a repeat gets the index of its column: `a.3`.
fn names(array: &Array) -> Vec<String> {
    let width = array.matrix_shape().1;
    let mut taken = HashSet::from([INDEX.to_owned()]);
    let name = |j: usize| {
        let mut name = match array.labels(1) {
            Some(names) => names[j].clone(),
            None if width == 1 => "value".into(),
            None => j.to_string(),
        };
        while !taken.insert(name.clone()) {
            name = format!("{name}.{j}");
        }
        name
    };
    (0..width).map(name).collect()
}

fn open(sink: Sink, columns: &[(String, Column)], has_index: bool) -> Result<SerializedFileWriter<Sink>> {
    let field = |(name, column): &(String, Column)| {
        let field = match column {
            Column::Text(_) => {
                Type::primitive_type_builder(name, Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
            }
            _ => Type::primitive_type_builder(name, Physical::DOUBLE),
        };
        field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let schema = Type::group_type_builder("schema").with_fields(columns.iter().map(field).collect::<Result<_>>()?);
    let pandas = has_index.then(|| {
        let index =
            json!({"name": null, "field_name": INDEX, "pandas_type": "unicode", "numpy_type": "object", "metadata": null});
        let pandas = json!({"index_columns": [INDEX], "column_indexes": [], "columns": [index]});
        vec![KeyValue::new("pandas".into(), pandas.to_string())]
    });
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_key_value_metadata(pandas);
    SerializedFileWriter::new(sink, Arc::new(schema.build()?), Arc::new(properties.build()))
}

impl Column<'_> {
    fn write(&self, rows: Range<usize>, height: usize, writer: SerializedColumnWriter) -> Result<()> {
        match *self {
            Self::Numbers(storage, j) => {
                let cells = rows.map(|i| Some(entry(storage, height, i, j)).filter(|value| !value.is_nan()));
                write_cells::<DoubleType>(cells, writer)
            }
            Self::Spelt(cells) => write_cells::<DoubleType>(cells[rows].iter().map(|cell| cell.parse().ok()), writer),
            Self::Text(cells) => {
                let cells = cells[rows].iter().map(|cell| (!cell.is_empty()).then(|| ByteArray::from(cell.as_str())));
                write_cells::<ByteArrayType>(cells, writer)
            }
        }
    }
}

/// A missing cell is a null.
fn write_cells<T: DataType>(
    cells: impl Iterator<Item = Option<T::T>>,
    mut writer: SerializedColumnWriter,
) -> Result<()> {
    let mut levels = Vec::new();
    let values: Vec<_> = cells.inspect(|cell| levels.push(cell.is_some().into())).flatten().collect();
    writer.typed::<T>().write_batch(&values, Some(&levels), None)?;
    writer.close()
}

/// The encoder wants to own a writer that can go to another thread, which a download's cannot.
struct Sink(mpsc::Sender<Vec<u8>>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.to_vec()).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

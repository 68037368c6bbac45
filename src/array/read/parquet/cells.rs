//! The values of a column chunk, as what their logical type says that they are.

use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::Pages;
use crate::array::error::{Error, Result};

const NANOS: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * NANOS;

pub(super) enum Cell<'a> {
    Missing,
    Whole(i128),
    Real(f64),
    Text(&'a str),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Number,
    Unsigned,
    Half,
    Decimal {
        scale: i32,
    },
    Text,
    Uuid,
    Date,
    /// A `tick` is in nanoseconds.
    Time {
        tick: i128,
    },
    Timestamp {
        tick: i128,
        is_utc: bool,
    },
}

impl Meaning {
    /// The error is why the column has no place in a table.
    pub fn of(column: &ColumnDescriptor) -> std::result::Result<Self, &'static str> {
        use ConvertedType::*;
        let tick = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        let is_bytes = matches!(column.physical_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
        Ok(match (column.logical_type_ref(), column.converted_type()) {
            _ if column.max_rep_level() > 0 => return Err("its cells are lists"),
            _ if column.physical_type() == Type::INT96 => Self::Timestamp { tick: 1, is_utc: false },
            (Some(LogicalType::Timestamp(time)), _) => {
                Self::Timestamp { tick: tick(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(time)), _) => Self::Time { tick: tick(&time.unit) },
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, TIMESTAMP_MILLIS) => Self::Timestamp { tick: 1_000_000, is_utc: true },
            (_, TIMESTAMP_MICROS) => Self::Timestamp { tick: 1_000, is_utc: true },
            (_, TIME_MILLIS) => Self::Time { tick: 1_000_000 },
            (_, TIME_MICROS) => Self::Time { tick: 1_000 },
            (_, DATE) => Self::Date,
            (_, DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            _ if !is_bytes => Self::Number,
            (None | Some(LogicalType::Unknown), NONE) | (_, UTF8 | ENUM | JSON) => Self::Text,
            _ => return Err("its cells are neither numbers nor text"),
        })
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number | Self::Unsigned | Self::Half | Self::Decimal { .. })
    }

    /// `unsigned` has the same bits as `value`.
    fn whole(self, value: i128, unsigned: u64, take: &mut Take) -> Result<()> {
        let instant = |nanos: i128| {
            let time =
                DateTime::from_timestamp(nanos.div_euclid(NANOS).try_into().ok()?, nanos.rem_euclid(NANOS) as u32);
            time.map(|time| time.naive_utc())
        };
        let text = match self {
            Self::Unsigned => return take(Cell::Whole(unsigned.into())),
            // Through text, to round only once.
            Self::Decimal { scale: scale @ 1.. } => {
                return take(format!("{value}e-{scale}").parse().map_or(Cell::Missing, Cell::Real));
            }
            Self::Date => instant(value * DAY).map(|time| time.date().to_string()),
            Self::Time { tick } => instant(value * tick).map(|time| NaiveTime::to_string(&time.time())),
            Self::Timestamp { tick, is_utc } => {
                instant(value * tick).map(|time| format!("{time:?}{}", if is_utc { "Z" } else { "" }))
            }
            _ => return take(Cell::Whole(value)),
        };
        // A time beyond the calendar is a writer's mark for none, or for infinity.
        take(text.as_deref().map_or(Cell::Missing, Cell::Text))
    }

    fn bytes(self, bytes: &[u8], take: &mut Take) -> Result<()> {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        match (self, bytes) {
            (Self::Half, &[low, high]) => take(Cell::Real(half::f16::from_le_bytes([low, high]).into())),
            (Self::Decimal { scale }, [first, rest @ ..]) => {
                let first = first.cast_signed();
                let next = |value: i128, &byte| Some(value.checked_mul(256)? + i128::from(byte));
                if let Some(value) = rest.iter().try_fold(first.into(), next) {
                    return self.whole(value, 0, take);
                }
                let value = rest.iter().fold(first.into(), |value: f64, &byte| 256.0 * value + f64::from(byte));
                take(Cell::Real(value / 10f64.powi(scale)))
            }
            (Self::Uuid, _) if bytes.len() == 16 => {
                take(Cell::Text(&[0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&bytes[part])).join("-")))
            }
            _ => match str::from_utf8(bytes) {
                Ok(text) => take(Cell::Text(text)),
                Err(_) => take(Cell::Text(&format!("0x{}", hex(bytes)))),
            },
        }
    }

    /// Gives `take` exactly `rows` cells.
    pub fn decode(self, column: ColumnDescPtr, pages: Pages, rows: usize, take: &mut Take) -> Result<()> {
        let chunk = Chunk { rows, present: column.max_def_level(), batch: 1 << 12, take };
        // Each string may repeat a long prefix of the last, so few are held before they are charged for.
        let batch = 16;
        match get_column_reader(column, Box::new(pages)) {
            ColumnReader::BoolColumnReader(reader) => chunk.each(reader, |&v, take| take(Cell::Whole(v.into()))),
            ColumnReader::FloatColumnReader(reader) => chunk.each(reader, |&v, take| take(Cell::Real(v.into()))),
            ColumnReader::DoubleColumnReader(reader) => chunk.each(reader, |&v, take| take(Cell::Real(v))),
            ColumnReader::Int32ColumnReader(reader) => {
                chunk.each(reader, |&v, take| self.whole(v.into(), v.cast_unsigned().into(), take))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                chunk.each(reader, |&v, take| self.whole(v.into(), v.cast_unsigned(), take))
            }
            ColumnReader::Int96ColumnReader(reader) => chunk.each(reader, |v, take| self.whole(nanos(v), 0, take)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                Chunk { batch, ..chunk }.each(reader, |v, take| self.bytes(v.data(), take))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Chunk { batch, ..chunk }.each(reader, |v, take| self.bytes(v.data(), take))
            }
        }
    }
}

/// Spark's timestamp: nanoseconds of the day, then the Julian day.
fn nanos(time: &Int96) -> i128 {
    const JULIAN_1970: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|k| i128::from(time.data()[k]));
    (day - JULIAN_1970) * DAY + (high << 32) + low
}

pub(super) type Take<'a> = dyn FnMut(Cell) -> Result<()> + 'a;

struct Chunk<'a, 'b> {
    rows: usize,
    /// The definition level of a cell that is not null.
    present: i16,
    batch: usize,
    take: &'a mut Take<'b>,
}

impl Chunk<'_, '_> {
    fn each<T: DataType>(
        self,
        mut reader: ColumnReaderImpl<T>,
        convert: impl Fn(&T::T, &mut Take) -> Result<()>,
    ) -> Result<()> {
        let short = || Error::damaged("a column has fewer values than the file has rows");
        let (mut left, mut levels, mut values) = (self.rows, Vec::new(), Vec::new());
        while left > 0 {
            levels.clear();
            values.clear();
            let (rows, ..) = reader.read_records(left.min(self.batch), Some(&mut levels), None, &mut values)?;
            left = left.checked_sub(rows).filter(|_| rows > 0).ok_or_else(short)?;
            let mut values = values.iter();
            for row in 0..rows {
                match levels.get(row) {
                    Some(&level) if level < self.present => (self.take)(Cell::Missing),
                    _ => convert(values.next().ok_or_else(short)?, self.take),
                }?;
            }
        }
        Ok(())
    }
}

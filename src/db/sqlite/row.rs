//! Statements in, and rows out.

use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::types::{ToSqlOutput, Value, ValueRef};

use crate::db::{Arg, Row, Statement};
use crate::failure::{Failure, Result};

pub(in crate::db) fn fetch(connection: &Connection, Statement { text, args }: Statement) -> Result<Vec<Row>> {
    // SQLite takes `$2` for a name, and `?2` for the number that it is.
    let text: Vec<u8> = text.bytes().map(|byte| if byte == b'$' { b'?' } else { byte }).collect();
    let mut statement = connection.prepare_cached(str::from_utf8(&text).map_err(Failure::internal)?)?;
    for (arg, place) in args.iter().zip(1_usize..) {
        let value = match arg {
            Arg::Integer(value) => value.map(ValueRef::Integer),
            Arg::Text(value) => value.as_deref().map(ValueRef::from),
            Arg::Bytes(value) => value.as_deref().map(ValueRef::Blob),
        };
        statement.raw_bind_parameter(place, ToSqlOutput::Borrowed(value.unwrap_or(ValueRef::Null)))?;
    }
    let (mut found, mut rows, mut names) = (statement.raw_query(), Vec::new(), None::<Arc<[String]>>);
    while let Some(row) = found.next()? {
        let names = names.get_or_insert_with(|| row.as_ref().column_names().map(String::from).collect());
        let values = (0..names.len()).map(|k| row.get(k)).collect::<rusqlite::Result<_>>()?;
        rows.push(Row::Sqlite(Values { names: names.clone(), values }));
    }
    Ok(rows)
}

/// A row that has outlived its statement.
pub(crate) struct Values {
    names: Arc<[String]>,
    values: Vec<Value>,
}

impl Values {
    pub(in crate::db) fn get<'r, T: Column<'r>>(&'r self, column: &str) -> Result<T> {
        let value = self.names.iter().position(|name| name == column).and_then(|k| T::read(&self.values[k]));
        value.ok_or_else(|| Failure::internal(format!("the column {column} is missing, or of another type")))
    }
}

/// What a value can be read as.
pub(crate) trait Column<'r>: Sized {
    fn read(value: &'r Value) -> Option<Self>;
}

macro_rules! columns {
    ($($variant:ident => $target:ty, $convert:expr;)*) => {$(
        impl<'r> Column<'r> for $target {
            fn read(value: &'r Value) -> Option<Self> {
                if let Value::$variant(value) = value { Some($convert(value)) } else { None }
            }
        }
    )*};
}
columns! {
    Integer => i64, i64::clone;
    Text => &'r str, String::as_str;
    Text => String, String::clone;
    Blob => Vec<u8>, Vec::clone;
}

impl<'r, T: Column<'r>> Column<'r> for Option<T> {
    fn read(value: &'r Value) -> Option<Self> {
        if *value == Value::Null { Some(None) } else { T::read(value).map(Some) }
    }
}

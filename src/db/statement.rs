//! Statements and rows, in types that belong to no engine.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Decode, PgConnection, Postgres, Row as _, Sqlite, SqliteExecutor, Type};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::failure::{Failure, Result};

/// Starts a statement. `text` is the program's own: whatever a user sent goes through [`Statement::bind`].
pub(crate) fn sql(text: impl Into<Cow<'static, str>>) -> Statement {
    Statement { text: text.into(), args: Vec::new() }
}

#[derive(Clone)]
pub(crate) struct Statement {
    text: Cow<'static, str>,
    args: Vec<Arg>,
}

impl Statement {
    /// Supplies the next of `$1`, `$2`, ….
    pub fn bind(mut self, value: impl Into<Arg>) -> Self {
        self.args.push(value.into());
        self
    }

    pub fn then(mut self, text: &'static str) -> Self {
        self.text.to_mut().push_str(text);
        self
    }

    /// Appends `text` and a placeholder for `value`.
    pub fn then_bind(self, text: &'static str, value: impl Into<Arg>) -> Self {
        let mut statement = self.then(text).bind(value);
        let placeholder = format!("${}", statement.args.len());
        statement.text.to_mut().push_str(&placeholder);
        statement
    }

    /// As [`Self::then_bind`], if there is a value.
    pub fn then_bind_some(self, text: &'static str, value: Option<impl Into<Arg>>) -> Self {
        match value {
            Some(value) => self.then_bind(text, value),
            None => self,
        }
    }

    /// Appends `(a, b), (c, d), …`, so that several rows cost one round trip.
    pub fn then_rows(mut self, rows: impl IntoIterator<Item = impl IntoIterator<Item = Arg>>) -> Self {
        for (i, row) in rows.into_iter().enumerate() {
            self = self.then(if i == 0 { " (" } else { ", (" });
            for (j, value) in row.into_iter().enumerate() {
                self = self.then_bind(if j == 0 { "" } else { ", " }, value);
            }
            self = self.then(")");
        }
        self
    }

    pub(super) async fn fetch_sqlite(self, executor: impl SqliteExecutor<'_>) -> sqlx::Result<Vec<Row>> {
        let query = self.args.into_iter().fold(sqlx::query(AssertSqlSafe(self.text)), |query, arg| match arg {
            Arg::Integer(value) => query.bind(value),
            Arg::Text(value) => query.bind(value),
            Arg::Bytes(value) => query.bind(value),
        });
        Ok(query.fetch_all(executor).await?.into_iter().map(Row::Sqlite).collect())
    }

    pub(super) async fn fetch_postgres(self, connection: &mut PgConnection) -> sqlx::Result<Vec<Row>> {
        // PostgreSQL refuses a NUL. No stored text has one, so a key that does must only fail to match.
        let without_nul = |text: String| if text.contains('\0') { text.replace('\0', "\u{fffd}") } else { text };
        let query = self.args.into_iter().fold(sqlx::query(AssertSqlSafe(self.text)), |query, arg| match arg {
            Arg::Integer(value) => query.bind(value),
            Arg::Text(value) => query.bind(value.map(without_nul)),
            Arg::Bytes(value) => query.bind(value.as_deref()),
        });
        Ok(query.fetch_all(connection).await?.into_iter().map(Row::Postgres).collect())
    }
}

/// A bound value. Even a null has a type.
#[derive(Clone)]
pub(crate) enum Arg {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Arc<[u8]>>),
}

macro_rules! args {
    ($($source:ty => $variant:ident($convert:expr);)*) => {$(
        impl From<Option<$source>> for Arg {
            fn from(value: Option<$source>) -> Self {
                Self::$variant(value.map($convert))
            }
        }

        impl From<$source> for Arg {
            fn from(value: $source) -> Self {
                Some(value).into()
            }
        }
    )*};
}
args! {
    i64 => Integer(i64::from);
    bool => Integer(i64::from);
    u64 => Integer(|count| count.try_into().unwrap_or(i64::MAX));
    Timestamp => Integer(|time| time.0);
    &str => Text(String::from);
    String => Text(String::from);
    Uuid => Text(|id| id.to_string());
    Arc<[u8]> => Bytes(Arc::from);
}

pub(crate) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<'r, T>(&'r self, column: &str) -> Result<T>
    where
        T: Decode<'r, Sqlite> + Type<Sqlite> + Decode<'r, Postgres> + Type<Postgres>,
    {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }

    pub fn flag(&self, column: &str) -> Result<bool> {
        Ok(self.get::<i64>(column)? != 0)
    }

    pub fn uuid(&self, column: &str) -> Result<Uuid> {
        self.get::<&str>(column)?.parse().map_err(Failure::internal)
    }

    /// A column of JSON text. SQL's null reads as JSON's.
    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        Ok(serde_json::from_str(self.get::<Option<&str>>(column)?.unwrap_or("null"))?)
    }
}

/// A moment in UTC, to the millisecond.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub(crate) struct Timestamp(pub i64);

impl Timestamp {
    pub(super) fn now() -> Self {
        Self(0).after(SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default())
    }

    pub fn after(self, delay: Duration) -> Self {
        Self(self.0.saturating_add(milliseconds(delay)))
    }

    pub fn before(self, age: Duration) -> Self {
        Self(self.0.saturating_sub(milliseconds(age)).max(0))
    }

    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis((self.0 - earlier.0).try_into().unwrap_or(0))
    }
}

fn milliseconds(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let time = UNIX_EPOCH + Duration::from_millis(self.0.unsigned_abs());
        serializer.collect_str(&humantime::format_rfc3339_millis(time))
    }
}

//! A database's errors as failures.

use super::{postgres, sqlite};
use crate::failure::{Code, Failure};

pub(super) fn unavailable() -> Failure {
    Failure::new(Code::Unavailable, "the database is busy or out of reach; try again shortly")
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        if sqlite::is_full(&error) || postgres::is_full(&error) {
            Self::storage_full()
        } else if matches!(error, sqlx::Error::PoolTimedOut) || postgres::may_pass(&error) {
            tracing::warn!(%error, "the database failed for the moment");
            unavailable()
        } else {
            Self::internal(error)
        }
    }
}

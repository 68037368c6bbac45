//! The migrations of each engine: those that both share, and its own.

use sqlx::migrate::{MigrateError, Migration, Migrator};
use sqlx::{AssertSqlSafe, SqlSafeStr};

use crate::failure::Failure;

/// The shared migrations are in SQLite's words. Text compares by bytes there, which the order of ids relies on.
const POSTGRES_WORDS: [(&str, &str); 3] =
    [(" BLOB", " BYTEA"), (" TEXT", " TEXT COLLATE \"C\""), (" WITHOUT ROWID", "")];

pub(super) fn sqlite() -> Migrator {
    with_shared(&sqlx::migrate!("migrations/sqlite"), &[])
}

pub(super) fn postgres() -> Migrator {
    with_shared(&sqlx::migrate!("migrations/postgres"), &POSTGRES_WORDS)
}

fn with_shared(own: &Migrator, words: &[(&str, &str)]) -> Migrator {
    let translate = |migration: &Migration| {
        let Migration { version, description, migration_type, sql, no_tx, .. } = migration.clone();
        let text = words.iter().fold(sql.as_str().to_owned(), |text, (from, to)| text.replace(from, to));
        Migration::new(version, description, migration_type, AssertSqlSafe(text).into_sql_str(), no_tx)
    };
    Migrator::with_migrations(sqlx::migrate!().iter().chain(own.iter()).map(translate).collect())
}

impl From<MigrateError> for Failure {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(_) => Self::internal("a newer release wrote this database; run that one"),
            other => Self::internal(other),
        }
    }
}

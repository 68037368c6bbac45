//! The migrations of each engine: those that both share, and its own.

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, SqlSafeStr};

use crate::failure::Failure;

/// The name and the text of each file under `migrations/`.
macro_rules! files {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../migrations/", $name, ".sql")))),*]
    };
}

/// In order: a migration's version is its place in the list, from 1.
const SQLITE: &[(&str, &str)] = files![
    "0001_jobs_and_arrays",
    "sqlite/0002_backlogs",
    "0003_loose_files",
    "0004_tags_dependencies_and_webhooks",
    "sqlite/0005_changes"
];
const POSTGRES: &[(&str, &str)] = files![
    "0001_jobs_and_arrays",
    "postgres/0002_backlogs_and_receipts",
    "0003_loose_files",
    "0004_tags_dependencies_and_webhooks",
    "postgres/0005_changes"
];

/// The shared migrations are in SQLite's words. Text compares by bytes there, which the order of ids relies on.
const POSTGRES_WORDS: [(&str, &str); 3] =
    [(" BLOB", " BYTEA"), (" TEXT", " TEXT COLLATE \"C\""), (" WITHOUT ROWID", "")];

pub(super) fn sqlite() -> Migrator {
    migrator(SQLITE, &[])
}

pub(super) fn postgres() -> Migrator {
    migrator(POSTGRES, &POSTGRES_WORDS)
}

fn migrator(files: &[(&'static str, &str)], words: &[(&str, &str)]) -> Migrator {
    let translate = |(version, &(name, text)): (i64, &(&'static str, &str))| {
        let text = words.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        Migration::new(version, name.into(), MigrationType::Simple, AssertSqlSafe(text).into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(files).map(translate).collect())
}

impl From<MigrateError> for Failure {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(_) => Self::internal("a newer release wrote this database; run that one"),
            other => Self::internal(other),
        }
    }
}

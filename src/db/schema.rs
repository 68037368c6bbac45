//! The migrations. Each engine has a folder of plain SQL under `migrations/`, and a new table goes into both.
//!
//! On PostgreSQL, declare text as `TEXT COLLATE "C"`: it then compares by bytes, as on SQLite, and the order of ids
//! relies on that.
//!
//! A database holds a checksum of each file that it has run, so not even a comment may change. That is why the first
//! file still speaks of translated words; nothing is translated.

use sqlx::SqlSafeStr;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};

use crate::failure::Failure;

/// The name and the text of each of these files in a folder of `migrations/`.
macro_rules! files {
    ($folder:literal, [$($name:literal),* $(,)?]) => {
        &[$(($name, include_str!(concat!("../../migrations/", $folder, "/", $name, ".sql")))),*]
    };
}

pub(super) fn sqlite() -> Migrator {
    migrator(files!(
        "sqlite",
        [
            "0001_jobs_and_arrays",
            "0002_backlogs",
            "0003_loose_files",
            "0004_tags_dependencies_and_webhooks",
            "0005_changes"
        ]
    ))
}

pub(super) fn postgres() -> Migrator {
    migrator(files!(
        "postgres",
        [
            "0001_jobs_and_arrays",
            "0002_backlogs_and_receipts",
            "0003_loose_files",
            "0004_tags_dependencies_and_webhooks",
            "0005_changes"
        ]
    ))
}

/// A migration's version is its place in the list, from 1.
fn migrator(files: &[(&'static str, &'static str)]) -> Migrator {
    let migration = |(version, &(name, text)): (i64, &(&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, text.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(files).map(migration).collect())
}

impl From<MigrateError> for Failure {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(_) => Self::internal("a newer release wrote this database; run that one"),
            other => Self::internal(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checksums(migrator: Migrator) -> Vec<String> {
        let hex = |migration: &Migration| migration.checksum.iter().map(|byte| format!("{byte:02x}")).collect();
        migrator.iter().map(hex).collect()
    }

    /// A server would refuse every database that had run the old text. Add a line for each new file, from `sha384sum`.
    #[test]
    fn no_migration_has_changed() {
        assert_eq!(
            checksums(sqlite()),
            [
                "e05b06cd7d1a9de74fe6ed965b5dd57daf84496046aca8788111394814e603ba9a6bf7d9435e916e4aebf455a8677035",
                "7608166ee5be3fad9437c39773ee5430049206c9466d29493c6447f5d7511b15d7b232bcf1b724f92fab1f6aa991706f",
                "bfa16365a1072a10eaa4aacf095d3a937104d11a498b4fc164ea8b004fb24dcd3d2c7256d02f4331f8aa8bc43b213f75",
                "d1d08dc4e7d9fbdf1ed9bf6fc2696c6fc88e9110b6a147bfb97c9cc3eacfba04846937340c64347bbfeb9f880710ef16",
                "d13df1ebd0f1a23649aea1f5a07db00fa0a00ce9ece32e9e7e2b3be39db8e6d54f0eacfb2261ae3c77786896a9319247"
            ]
        );
        assert_eq!(
            checksums(postgres()),
            [
                "de1d6b231b1280df3c2724432ba24608518444e387d7dca585870be90f063f7bed728594791740ef534446cd831770b2",
                "76f824ca24b9291e15b3218b6c183b25a4f79b7fc2019824ce039f9bcf6565a3b4ca36de8a94ee519e271f4e3250ec8d",
                "359b57503b974a4f1b9635f70fed5cf9665fec6d7e2bb3810c87a7bdf5e1058bc2366e4191df39430ee004156a498ae2",
                "8cc8ff8951a6dc2d07c1cb68b2b47cf33fa77fef8f963a03aa69920ce223150f8ff0b5587abdbb32656e526031af9d37",
                "1fad38cf66d4f7678e2ef98b29d38a509a48f62cdc2c52967ec46e0bdb73e07ccc0267b2f946468a316c115bd2e04884"
            ]
        );
    }
}

//! Brings the schema up to date. The record is kept in sqlx's table, as it is on PostgreSQL.

use rusqlite::{Connection, TransactionBehavior, params};
use sqlx::migrate::MigrateError;

use super::fetch;
use crate::db::{schema, sql};
use crate::failure::Result;

const RECORD: &str = "CREATE TABLE IF NOT EXISTS _sqlx_migrations (
    version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL, checksum BLOB NOT NULL, execution_time BIGINT NOT NULL)";

/// In one transaction, which writes nothing if there is nothing to do.
pub(super) fn run(connection: &mut Connection) -> Result<()> {
    let (migrator, tx) = (schema::sqlite(), connection.transaction_with_behavior(TransactionBehavior::Immediate)?);
    tx.execute_batch(RECORD)?;
    let mut known = migrator.iter();
    for applied in fetch(&tx, sql("SELECT version, checksum FROM _sqlx_migrations ORDER BY version"))? {
        let (version, checksum): (i64, Vec<u8>) = (applied.get("version")?, applied.get("checksum")?);
        match known.next().filter(|migration| migration.version == version) {
            None => return Err(MigrateError::VersionMissing(version).into()),
            Some(migration) if *migration.checksum != checksum => {
                return Err(MigrateError::VersionMismatch(version).into());
            }
            Some(_) => {}
        }
    }
    for migration in known {
        tx.execute_batch(migration.sql.as_str())?;
        tx.execute(
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) VALUES (?, ?, 1, ?, 0)",
            params![migration.version, &*migration.description, &*migration.checksum],
        )?;
    }
    Ok(tx.commit()?)
}

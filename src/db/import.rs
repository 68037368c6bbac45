//! Copying every row of a SQLite database into another database.

use futures_util::TryStreamExt;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Column, Row as _, SqlitePool, TypeInfo};

use super::statement::{Arg, sql};
use super::transaction::{Transaction, Write};
use crate::failure::Result;

/// Each comes after those that it refers to. The backlogs follow from the jobs.
const TABLES: &[&str] = &[
    "jobs",
    "events",
    "arrays",
    "job_arrays",
    "loose_files",
    "inherited_files",
    "job_tags",
    "dependencies",
    "webhooks",
    "changes",
];
const ROWS: usize = 64;
const COUNT_BACKLOGS: &str = "
    INSERT INTO backlog_shares SELECT owner, 0, count(*) FROM jobs WHERE state = 'queued' GROUP BY owner
    ON CONFLICT (owner, share) DO UPDATE SET queued = backlog_shares.queued + excluded.queued";

pub(super) struct Import(pub SqlitePool);

impl Write for Import {
    type Output = Vec<(&'static str, usize)>;

    async fn apply(&self, tx: &mut Transaction) -> Result<Self::Output> {
        // The trigger would update one row for every queued job, which in one transaction takes quadratic time.
        tx.run(sql("ALTER TABLE jobs DISABLE TRIGGER job_arrives")).await?;
        let mut counts = Vec::new();
        for &table in TABLES {
            let rows = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch(&self.0);
            let (mut pages, mut count) = (rows.try_chunks(ROWS), 0);
            while let Some(page) = pages.try_next().await.map_err(|error| error.1)? {
                let columns = Vec::from_iter(page[0].columns().iter().map(Column::name)).join(", ");
                let rows = page.iter().map(values).collect::<sqlx::Result<Vec<_>>>()?;
                tx.run(sql(format!("INSERT INTO {table} ({columns}) VALUES")).then_rows(rows)).await?;
                count += page.len();
            }
            counts.push((table, count));
        }
        tx.run(sql(COUNT_BACKLOGS)).await?;
        tx.run(sql("SELECT setval('change_numbers', max(serial)) FROM changes")).await?;
        tx.run(sql("ALTER TABLE jobs ENABLE TRIGGER job_arrives")).await?;
        Ok(counts)
    }
}

/// Typed as their columns are declared, so that a null has a type too.
fn values(row: &SqliteRow) -> sqlx::Result<Vec<Arg>> {
    let value = |column: &sqlx::sqlite::SqliteColumn| {
        let k = column.ordinal();
        Ok(match column.type_info().name() {
            "INTEGER" => Arg::Integer(row.try_get(k)?),
            "BLOB" => Arg::Bytes(row.try_get::<Option<&[u8]>, _>(k)?.map(Into::into)),
            _ => Arg::Text(row.try_get(k)?),
        })
    };
    row.columns().iter().map(value).collect()
}

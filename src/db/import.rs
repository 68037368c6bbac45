//! Copying every row of a SQLite database into another database.

use std::sync::Arc;

use rusqlite::Connection;
use tokio::sync::mpsc;

use super::{Arg, Database, Readers, Statement, Transaction, Write, sql, sqlite};
use crate::failure::{Failure, Result};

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

impl Database {
    /// Copies all of `source` into this PostgreSQL database in one transaction, and counts the rows of each table.
    pub async fn import(&self, source: &Self) -> Result<Vec<(&'static str, usize)>> {
        match &source.readers {
            Readers::Sqlite(pool) => self.write(Import(pool.clone())).await,
            Readers::Postgres(_) => Err(Failure::internal("only a SQLite database can be imported")),
        }
    }

    /// Whether it holds no job and no array.
    pub async fn is_empty(&self) -> Result<bool> {
        Ok(self.read_one(sql("SELECT id FROM jobs UNION ALL SELECT id FROM arrays LIMIT 1")).await?.is_none())
    }
}

struct Import(Arc<sqlite::Readers>);

impl Write for Import {
    type Output = Vec<(&'static str, usize)>;

    async fn apply(&self, tx: &mut Transaction) -> Result<Self::Output> {
        // The trigger would update one row for every queued job, which in one transaction takes quadratic time.
        tx.run(sql("ALTER TABLE jobs DISABLE TRIGGER job_arrives")).await?;
        let mut counts = Vec::new();
        for &table in TABLES {
            let (pages, mut inbox) = mpsc::channel(2);
            let reading = self.0.with(move |connection| read(connection, table, &pages));
            let writing = async {
                while let Some(insert) = inbox.recv().await {
                    tx.run(insert).await?;
                }
                Ok(())
            };
            let (count, ()) = tokio::try_join!(reading, writing)?;
            counts.push((table, count));
        }
        tx.run(sql(COUNT_BACKLOGS)).await?;
        tx.run(sql("SELECT setval('change_numbers', max(serial)) FROM changes")).await?;
        tx.run(sql("ALTER TABLE jobs ENABLE TRIGGER job_arrives")).await?;
        Ok(counts)
    }
}

/// Sends statements that insert all of the table's rows, and counts the rows.
fn read(connection: &Connection, table: &str, pages: &mpsc::Sender<Statement>) -> Result<usize> {
    let mut select = connection.prepare(&format!("SELECT * FROM {table}"))?;
    let insert = sql(format!("INSERT INTO {table} ({}) VALUES", Vec::from_iter(select.column_names()).join(", ")));
    let types = Vec::from_iter(select.columns().map(|column| column.decl_type().map(String::from)));
    // Typed as their columns are declared, so that a null has a type too.
    let values = |row: &rusqlite::Row| {
        let value = |(k, declared): (usize, &Option<String>)| match declared.as_deref() {
            Some("BIGINT" | "INTEGER") => row.get(k).map(Arg::Integer),
            Some("BLOB") => row.get(k).map(Arg::Bytes),
            _ => row.get(k).map(Arg::Text),
        };
        types.iter().enumerate().map(value).collect::<rusqlite::Result<Vec<_>>>()
    };
    let (mut rows, mut count) = (select.query_map([], values)?, 0);
    loop {
        let page = rows.by_ref().take(ROWS).collect::<rusqlite::Result<Vec<_>>>()?;
        if page.is_empty() {
            return Ok(count);
        }
        count += page.len();
        pages.blocking_send(insert.clone().then_rows(page)).map_err(Failure::internal)?;
    }
}

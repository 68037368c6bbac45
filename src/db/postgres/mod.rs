//! PostgreSQL, which many processes share. Each has one writing connection, a pool of readers and a listener.

mod faults;
mod pool;
mod primary;
mod relay;
mod roots;
mod session;
mod url;

use std::sync::Arc;
use std::time::Duration;

use sqlx::Connection;

pub(super) use faults::{is_full, may_pass};
pub(super) use pool::Pool;
use primary::Primary;
pub(crate) use relay::Interest;
use relay::Relay;
pub(super) use session::Session;
pub(crate) use url::Url;

use super::limits::{READERS, STATEMENTS};
use super::schema;
use super::signals::Signals;
use super::statement::sql;
use crate::failure::{Failure, Result};

/// sqlx cannot set TCP keep-alive at this end. The server's probes keep a firewall from dropping an idle connection,
/// and free the place of a node that has gone.
const KEEP_ALIVE: [(&str, &str); 3] =
    [("tcp_keepalives_idle", "30"), ("tcp_keepalives_interval", "10"), ("tcp_keepalives_count", "3")];

/// Every query has an index that was made for it, and the statistics of a queue are out of date within a second. Left
/// to choose, the planner keeps for a long queue the scan that suited an empty one.
const BY_INDEX: [(&str, &str); 5] = [
    ("enable_seqscan", "off"),
    ("enable_bitmapscan", "off"),
    ("enable_hashjoin", "off"),
    ("enable_mergejoin", "off"),
    ("jit", "off"),
];

pub(super) async fn connect(
    Url(servers): &Url,
    stall: Duration,
    interest: Interest,
    signals: Signals,
) -> Result<(Session, Arc<Pool>)> {
    let primary = Primary::among(servers.iter().map(|server| server.clone().statement_cache_capacity(STATEMENTS)));
    let primary = primary.with(&[("client_min_messages", "error")]).with(&KEEP_ALIVE);
    let mut first = primary.connect().await.map_err(|error| match error.as_database_error() {
        // The whole error ends in a line number of PostgreSQL's own source.
        Some(refusal) => Failure::internal(refusal.message()),
        None => Failure::internal(error),
    })?;
    // This holds an advisory lock, so nodes that start together take turns.
    schema::postgres().run(&mut first).await?;
    session::forget_old_receipts(&mut first).await?;
    first.close().await?;

    let primary = primary.with(&BY_INDEX);
    let readers = Arc::new(Pool::new(primary.clone(), READERS as usize));
    let relay = Relay::spawn(primary.clone(), interest, signals);
    Ok((Session::new(&primary, stall, readers.clone(), relay), readers))
}

/// A dump is restored under another cluster or another oid, and a promoted copy of the files has another timeline.
pub(super) async fn identity(readers: &Pool) -> Result<String> {
    let here = "SELECT oid || '-' || left(pg_walfile_name(pg_current_wal_lsn()), 8) || '-' || system_identifier AS id
                FROM pg_database, pg_control_system() WHERE datname = current_database()";
    let rows = match readers.fetch(sql(here)).await {
        // Some hosted services keep those functions to themselves.
        Err(error) if !may_pass(&error) => {
            readers
                .fetch(sql("SELECT CAST(oid AS TEXT) AS id FROM pg_database WHERE datname = current_database()"))
                .await
        }
        rows => rows,
    };
    rows?.first().ok_or_else(|| Failure::internal("the database is not in its own catalogue"))?.get("id")
}

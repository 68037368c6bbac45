//! PostgreSQL, which many processes share. Each has one writing connection, a pool of readers and a listener.

mod relay;
mod session;

use std::io;
use std::str::FromStr;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgDatabaseError, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgPool};

pub(crate) use relay::Interest;
use relay::Relay;
pub(super) use session::Session;

use super::signals::Signals;
use super::{READERS, Row, STATEMENTS, Statement, schema};
use crate::failure::{Failure, Result};

/// How long to wait for a connection.
const CONNECTING: Duration = Duration::from_secs(5);
/// How long to wait for an answer, before taking the connection for dead.
const ANSWERING: Duration = Duration::from_secs(60);

/// Every query has an index that was made for it, and the statistics of a queue are out of date within a second. Left
/// to choose, the planner keeps for a long queue the scan that suited an empty one.
const BY_INDEX: [(&str, &str); 5] = [
    ("enable_seqscan", "off"),
    ("enable_bitmapscan", "off"),
    ("enable_hashjoin", "off"),
    ("enable_mergejoin", "off"),
    ("jit", "off"),
];

/// Where the database is. It may hold a password, so it cannot be printed.
pub(crate) struct Url(PgConnectOptions);

impl FromStr for Url {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        if !text.starts_with("postgres://") && !text.starts_with("postgresql://") {
            return Err(Failure::internal("must be a URL such as postgres://user:password@host/database"));
        }
        // sqlx logs the value of any parameter that it does not know.
        let mut parameters = form_urlencoded::parse(text.split_once('?').unwrap_or_default().1.as_bytes());
        if let Some((name, _)) = parameters.find(|(name, _)| name.contains("pass") && name != "password") {
            return Err(Failure::internal(format!("the parameter {name} is not supported")));
        }
        text.parse().map(Self).map_err(Failure::internal)
    }
}

pub(super) async fn connect(
    Url(options): &Url,
    stall: Duration,
    interest: Interest,
    signals: Signals,
) -> Result<(Session, PgPool)> {
    let name = options.get_application_name().unwrap_or("pursuit");
    let options = options.clone().application_name(name).disable_statement_logging();
    let options = options.options([("client_min_messages", "error")]);
    let mut first = within(CONNECTING, options.connect()).await.map_err(|error| match error.as_database_error() {
        // The whole error ends in a line number of PostgreSQL's own source.
        Some(refusal) => Failure::internal(refusal.message()),
        None => Failure::internal(error),
    })?;
    // This holds an advisory lock, so nodes that start together take turns.
    schema::postgres().run(&mut first).await?;
    session::forget_old_receipts(&mut first).await?;
    first.close().await?;

    let options = options.options(BY_INDEX).statement_cache_capacity(STATEMENTS);
    let pool = || PgPoolOptions::new().acquire_timeout(CONNECTING).test_before_acquire(false);
    let readers = pool().max_connections(READERS).connect_lazy_with(options.clone());
    let relay = Relay::spawn(pool().max_connections(2).connect_lazy_with(options.clone()), interest, signals);
    Ok((Session::new(options, stall, relay), readers))
}

/// After a restart of the database every idle connection is dead, and each is found out by a read that fails on it.
pub(super) async fn read(pool: &PgPool, statement: Statement) -> Result<Vec<Row>> {
    let mut spare = READERS;
    loop {
        let mut connection = pool.acquire().await?;
        match within(ANSWERING, statement.clone().fetch_postgres(&mut connection)).await {
            Err(error) if may_pass(&error) => {
                drop(connection.detach());
                spare = spare.checked_sub(1).ok_or(error)?;
            }
            outcome => return Ok(outcome?),
        }
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    tokio::time::timeout(limit, work).await.map_err(io::Error::from)?
}

fn state(error: &sqlx::Error) -> Option<&str> {
    Some(error.as_database_error()?.try_downcast_ref::<PgDatabaseError>()?.code())
}

pub(super) fn is_full(error: &sqlx::Error) -> bool {
    state(error) == Some("53100")
}

/// Whether the same may well succeed when it is tried again.
pub(super) fn may_pass(error: &sqlx::Error) -> bool {
    const PASSING: [&str; 9] = [
        "08",    // the connection
        "23503", // another node deleted an array that was about to be referred to
        "25006", // a standby, during a failover
        "25P03", // this process stalled, and lost its transaction
        "28",    // a login that is refused, as while a password is changed
        "40",    // a deadlock
        "53",    // too many connections, or too little memory
        "55000", // the database allows no connections for now
        "57",    // the server is stopping or starting
    ];
    matches!(error, sqlx::Error::Io(_) | sqlx::Error::Tls(_))
        || state(error).is_some_and(|code| PASSING.iter().any(|class| code.starts_with(class)))
}

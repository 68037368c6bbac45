//! When to give up on a server, and which of its errors may pass.

use std::io;
use std::time::Duration;

use sqlx::postgres::PgDatabaseError;

/// How long to wait for a connection.
pub(super) const CONNECTING: Duration = Duration::from_secs(5);
/// How long to wait for an answer, before taking the connection for dead.
pub(super) const ANSWERING: Duration = Duration::from_secs(8);

pub(super) async fn within<T>(limit: Duration, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    tokio::time::timeout(limit, work).await.map_err(io::Error::from)?
}

fn state(error: &sqlx::Error) -> Option<&str> {
    Some(error.as_database_error()?.try_downcast_ref::<PgDatabaseError>()?.code())
}

pub(in crate::db) fn is_full(error: &sqlx::Error) -> bool {
    state(error) == Some("53100")
}

/// Whether the same may well succeed when it is tried again.
pub(in crate::db) fn may_pass(error: &sqlx::Error) -> bool {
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
    matches!(error, sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::Protocol(_))
        || state(error).is_some_and(|code| PASSING.iter().any(|class| code.starts_with(class)))
}

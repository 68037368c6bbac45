//! The writing connection: made again when it breaks, and never in doubt about a commit.

use std::sync::Arc;
use std::time::Duration;

use sqlx::{AssertSqlSafe, PgConnection, Row as _};
use uuid::Uuid;

use super::faults::{ANSWERING, may_pass, within};
use super::pool::Pool;
use super::primary::Primary;
use super::relay::Relay;
use crate::db::statement::{Row, Statement, Timestamp, sql};
use crate::failure::Result;

/// The database's clock, as a [`Timestamp`].
const NOW: &str = "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)";
const RECONNECT: Duration = Duration::from_millis(500);

pub(in crate::db) struct Session {
    primary: Primary,
    connection: Option<PgConnection>,
    /// How long a statement may take, which may be waiting for the locks of a node that has stalled.
    patience: Duration,
    readers: Arc<Pool>,
    /// These two name the present transaction, in its receipt.
    writer: Uuid,
    serial: i64,
    pub relay: Relay,
}

impl Session {
    pub(super) fn new(primary: &Primary, stall: Duration, readers: Arc<Pool>, relay: Relay) -> Self {
        let patience = ANSWERING.saturating_add(stall);
        let stall = stall.as_millis().min(i32::MAX as u128).to_string();
        let primary = primary.with(&[
            ("idle_in_transaction_session_timeout", stall.as_str()),
            // For a process that stalls while a large reply is on its way.
            ("tcp_user_timeout", stall.as_str()),
            // The head of a queue must come from its index, and not from sorting the queue.
            ("enable_sort", "off"),
            ("plan_cache_mode", "force_generic_plan"),
            // The locking relies on each statement seeing all that was committed before it.
            ("default_transaction_isolation", "read committed"),
        ]);
        Self { primary, connection: None, patience, readers, writer: Uuid::new_v4(), serial: 0, relay }
    }

    pub async fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        Ok(self.fetch(statement).await?)
    }

    /// Leaves the receipt and reads the clock, in the same round trip.
    pub async fn begin(&mut self) -> Result<Timestamp> {
        self.serial += 1;
        let Self { writer, serial, .. } = self;
        let begin = format!(
            "BEGIN; INSERT INTO receipts VALUES ('{writer}', {serial}, {NOW}) ON CONFLICT (writer)
             DO UPDATE SET serial = excluded.serial, written_at = excluded.written_at RETURNING written_at"
        );
        Ok(Timestamp(self.number(begin).await?))
    }

    /// If no answer comes, this waits for the database to say what became of the commit, however long that takes: to
    /// guess would be to lose the writes, or to make them twice.
    pub async fn commit(&mut self) -> Result<()> {
        let error = match self.fetch(sql("COMMIT")).await {
            Ok(_) => return Ok(()),
            Err(error) => error,
        };
        self.connection = None;
        // A write, so that it waits for the transaction if that is still under way.
        let ask = format!(
            "INSERT INTO receipts VALUES ('{}', 0, {NOW})
             ON CONFLICT (writer) DO UPDATE SET written_at = excluded.written_at RETURNING serial",
            self.writer
        );
        loop {
            match self.number(ask.clone()).await {
                Ok(serial) if serial == self.serial => return Ok(()),
                Ok(_) => return Err(error.into()),
                Err(error) => tracing::warn!(%error, "waiting to learn whether a commit held"),
            }
            tokio::time::sleep(RECONNECT).await;
        }
    }

    pub async fn roll_back(&mut self) {
        if self.fetch(sql("ROLLBACK")).await.is_err() {
            self.connection = None;
        }
    }

    /// Never connects, since the transaction would not be there.
    async fn fetch(&mut self, statement: Statement) -> sqlx::Result<Vec<Row>> {
        let connection = self.connection.as_mut().ok_or(std::io::Error::from(std::io::ErrorKind::NotConnected))?;
        let outcome = within(self.patience, statement.fetch_postgres(connection)).await;
        self.checked(outcome)
    }

    /// Runs statements that return one number between them. Connects if need be.
    async fn number(&mut self, text: String) -> sqlx::Result<i64> {
        let connection = match &mut self.connection {
            Some(connection) => connection,
            none => none.insert(self.primary.connect().await?),
        };
        let outcome = within(self.patience, sqlx::raw_sql(AssertSqlSafe(text)).fetch_all(connection)).await;
        self.checked(outcome)?.first().ok_or(sqlx::Error::RowNotFound)?.try_get(0)
    }

    /// Drops a connection that may be broken, or may lead to a server that is no longer the primary. The readers'
    /// may lead there too.
    fn checked<T>(&mut self, outcome: sqlx::Result<T>) -> sqlx::Result<T> {
        if outcome.as_ref().is_err_and(may_pass) {
            self.connection = None;
            self.readers.clear();
        }
        outcome
    }
}

/// Those of processes that have not written for a month.
pub(super) async fn forget_old_receipts(connection: &mut PgConnection) -> Result<()> {
    let delete = sql(format!("DELETE FROM receipts WHERE written_at < {NOW} - $1")).bind(30 * 86_400_000_i64);
    Ok(delete.fetch_postgres(connection).await.map(drop)?)
}

//! Connections, which are only ever to the primary: a replica may not yet have the job that was just accepted.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, PgConnection, Row};

use super::faults::{CONNECTING, within};

#[derive(Clone)]
pub(super) struct Primary {
    servers: Arc<[PgConnectOptions]>,
    /// The server that was the primary last, and so is tried first.
    latest: Arc<AtomicUsize>,
    /// Statements for each new connection. A pooler would refuse or drop them as parameters of the connection.
    settings: String,
}

impl Primary {
    pub fn among(servers: impl IntoIterator<Item = PgConnectOptions>) -> Self {
        Self { servers: servers.into_iter().collect(), latest: Arc::default(), settings: String::new() }
    }

    pub fn with(&self, settings: &[(&str, &str)]) -> Self {
        let more = String::from_iter(settings.iter().map(|(name, value)| format!("SET {name} = '{value}'; ")));
        Self { settings: self.settings.clone() + &more, ..self.clone() }
    }

    pub fn latest(&self) -> PgConnectOptions {
        self.servers[self.latest.load(Relaxed)].clone()
    }

    /// A primary cannot become a replica without a restart, so one look lasts as long as the connection.
    pub async fn connect(&self) -> sqlx::Result<PgConnection> {
        let (first, mut errors) = (self.latest.load(Relaxed), Vec::new());
        for k in (first..self.servers.len()).chain(0..first) {
            match within(CONNECTING, self.try_server(&self.servers[k])).await {
                Ok(connection) => {
                    self.latest.store(k, Relaxed);
                    return Ok(connection);
                }
                Err(error) if self.servers.len() == 1 => return Err(error),
                Err(error) => {
                    // The caller may give up before the last server has been tried, and the next must get further.
                    let _ = self.latest.compare_exchange(k, (k + 1) % self.servers.len(), Relaxed, Relaxed);
                    errors.push(format!("{}:{}: {error}", self.servers[k].get_host(), self.servers[k].get_port()));
                }
            }
        }
        Err(io::Error::other(errors.join("; ")).into())
    }

    async fn try_server(&self, server: &PgConnectOptions) -> sqlx::Result<PgConnection> {
        let mut connection = server.connect().await?;
        let look = AssertSqlSafe(format!("{}SELECT pg_is_in_recovery()", self.settings));
        match sqlx::raw_sql(look).fetch_one(&mut connection).await?.try_get(0)? {
            true => Err(io::Error::other("the server is a replica in recovery, and not the primary").into()),
            false => Ok(connection),
        }
    }
}

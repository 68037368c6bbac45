//! The one writing connection. Writes that arrive during a commit share the next one, and its sync.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sqlx::SqliteConnection;
use tokio::sync::{mpsc, oneshot};

use super::signals::Signals;
use super::{Row, Statement, Timestamp, Topic, sql};
use crate::failure::{Failure, Result};

/// The most writes in one transaction, which bounds the wait of the first.
const GROUP: usize = 256;

/// An atomic change. An error undoes all of it.
pub(crate) trait Write: Send + Sync + 'static {
    type Output: Send + 'static;

    /// Whether the change must outlive a power cut. Every commit outlives the process.
    const SYNCED: bool = true;

    /// Runs again if a neighbour in its transaction fails; only the last run counts.
    fn apply(&self, tx: &mut Transaction) -> impl Future<Output = Result<Self::Output>> + Send;
}

pub(crate) struct Transaction {
    connection: SqliteConnection,
    /// The connection's present setting.
    synced: bool,
    now: Timestamp,
    topics: Vec<Topic>,
}

impl Transaction {
    pub async fn run(&mut self, statement: Statement) -> Result<Vec<Row>> {
        statement.fetch(&mut self.connection).await
    }

    pub async fn run_one(&mut self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.run(statement).await?.pop())
    }

    /// When the transaction began, by the database's clock.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Wakes the topic's subscribers after the commit.
    pub fn notify(&mut self, topic: Topic) {
        self.topics.push(topic);
    }

    async fn begin(&mut self, synced: bool) -> Result<()> {
        if synced != self.synced {
            // A pragma acts when it is compiled, so it must not come from the statement cache.
            let pragma = if synced { "PRAGMA synchronous = FULL" } else { "PRAGMA synchronous = NORMAL" };
            sqlx::raw_sql(pragma).execute(&mut self.connection).await?;
            self.synced = synced;
        }
        self.run(sql("BEGIN IMMEDIATE")).await?;
        self.now = Timestamp::now();
        self.topics.clear();
        Ok(())
    }

    /// Commits all of `group`, or says how many writes to try without the rest: those before a failed one, or half.
    async fn commit(&mut self, group: &mut [Box<dyn Pending>]) -> Result<(), (usize, Failure)> {
        let synced = group.iter().any(|write| write.synced());
        self.begin(synced).await.map_err(|failure| (0, failure))?;
        for (k, write) in group.iter_mut().enumerate() {
            write.apply(self).await.map_err(|failure| (k, failure))?;
        }
        self.run(sql("COMMIT")).await.map(drop).map_err(|failure| (group.len() / 2, failure))
    }
}

#[derive(Clone)]
pub(super) struct Writer(mpsc::UnboundedSender<Box<dyn Pending>>);

impl Writer {
    pub fn spawn(connection: SqliteConnection, signals: Signals) -> Self {
        let (sender, mut inbox) = mpsc::unbounded_channel();
        let mut tx = Transaction { connection, synced: true, now: Timestamp::now(), topics: Vec::new() };
        tokio::spawn(async move {
            let mut pending = Vec::new();
            while inbox.recv_many(&mut pending, GROUP).await > 0 {
                settle(&mut tx, &mut pending, &signals).await;
            }
        });
        Self(sender)
    }

    pub fn send<W: Write>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        let (reply, answer) = oneshot::channel();
        // If the writer is gone, so is `reply`, and the wait below fails.
        let _ = self.0.send(Box::new(Request { write, output: None, reply }));
        async { answer.await.map_err(|_| Failure::internal("the database writer has stopped"))? }
    }
}

/// Answers every pending write, in order. After a failure the writes before it are committed without it, so a write
/// is refused only when it fails at the head of a transaction. That spares each write the two trips of a savepoint.
async fn settle(tx: &mut Transaction, pending: &mut Vec<Box<dyn Pending>>, signals: &Signals) {
    let mut count = pending.len();
    while count > 0 {
        let outcome = tx.commit(&mut pending[..count]).await;
        if outcome.is_err() {
            // This fails harmlessly where SQLite has rolled back by itself.
            let _ = tx.run(sql("ROLLBACK")).await;
        }
        match outcome {
            Ok(()) => {
                pending.drain(..count).for_each(|write| write.reply(Ok(())));
                signals.publish(tx.topics.drain(..));
            }
            Err((0, failure)) => pending.remove(0).reply(Err(failure)),
            Err((sound, _)) => {
                count = sound;
                continue;
            }
        }
        count = pending.len();
    }
}

/// A [`Write`] and its caller, with the types erased.
trait Pending: Send {
    fn synced(&self) -> bool;
    fn apply<'a>(&'a mut self, tx: &'a mut Transaction) -> BoxFuture<'a, Result<()>>;
    fn reply(self: Box<Self>, committed: Result<()>);
}

struct Request<W: Write> {
    write: W,
    output: Option<W::Output>,
    reply: oneshot::Sender<Result<W::Output>>,
}

impl<W: Write> Pending for Request<W> {
    fn synced(&self) -> bool {
        W::SYNCED
    }

    fn apply<'a>(&'a mut self, tx: &'a mut Transaction) -> BoxFuture<'a, Result<()>> {
        async move {
            self.output = Some(self.write.apply(tx).await?);
            Ok(())
        }
        .boxed()
    }

    fn reply(self: Box<Self>, committed: Result<()>) {
        let Self { output, reply, .. } = *self;
        if let Some(answer) = committed.map(|()| output).transpose() {
            // The caller may have gone; the write stands.
            let _ = reply.send(answer);
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;
    use crate::db::Database;

    /// Inserts its number, and then fails if that is a multiple of three.
    struct Insert(i64);

    impl Write for Insert {
        type Output = ();

        async fn apply(&self, tx: &mut Transaction) -> Result<()> {
            tx.run(sql("CREATE TABLE IF NOT EXISTS numbers (n BIGINT)")).await?;
            tx.run(sql("INSERT INTO numbers VALUES ($1)").bind(self.0)).await?;
            if self.0 % 3 == 0 { Err(Failure::internal("refused")) } else { Ok(()) }
        }
    }

    #[tokio::test]
    async fn a_failed_write_is_undone_and_its_neighbours_commit_once() {
        let folder = tempfile::tempdir().unwrap();
        let db = Database::open(&folder.path().join("test.db")).await.unwrap();

        let answers = join_all((1..=7).map(|n| db.write(Insert(n)))).await;

        assert_eq!(answers.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, true, false, true, true, false, true]);
        let rows = db.read(sql("SELECT n FROM numbers")).await.unwrap();
        assert_eq!(rows.iter().map(|row| row.get("n").unwrap()).collect::<Vec<i64>>(), [1, 2, 4, 5, 7]);
    }
}

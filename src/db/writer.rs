//! The one writing connection. Writes that arrive during a commit share the next one, and its sync.

use std::any::{Any, TypeId};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sqlx::SqliteConnection;
use tokio::sync::{mpsc, oneshot};

use super::reserve::Reserve;
use super::signals::Signals;
use super::{Batch, Transaction, sql};
use crate::failure::{Code, Failure, Result};

/// The most writes in one transaction, which bounds the wait of the first.
const GROUP: usize = 256;

#[derive(Clone)]
pub(super) struct Writer(mpsc::UnboundedSender<Box<dyn Pending>>);

impl Writer {
    pub fn spawn(connection: SqliteConnection, signals: Signals, mut reserve: Reserve) -> Self {
        let (sender, mut inbox) = mpsc::unbounded_channel();
        let mut tx = Transaction::new(connection);
        tokio::spawn(async move {
            let mut pending = Vec::new();
            while inbox.recv_many(&mut pending, GROUP).await > 0 {
                reserve.replenish();
                gather(&mut pending);
                settle(&mut tx, &mut pending, &signals, &mut reserve).await;
            }
        });
        Self(sender)
    }

    pub fn send<W: Batch>(&self, write: W) -> impl Future<Output = Result<W::Output>> + use<W> {
        let (reply, answer) = oneshot::channel();
        // If the writer is gone, so is `reply`, and the wait below fails.
        let _ = self.0.send(Box::new(Request { write, output: None, reply }));
        async { answer.await.map_err(|_| Failure::internal("the database writer has stopped"))? }
    }
}

/// Moves each write up to the first of its kind.
fn gather(pending: &mut [Box<dyn Pending>]) {
    let kinds: Vec<TypeId> = pending.iter().map(|write| write.kind()).collect();
    pending.sort_by_cached_key(|write| kinds.iter().position(|kind| *kind == write.kind()));
}

/// Answers every pending write, in order. After a failure the writes before it are committed without it, so a write
/// is refused only when it fails at the head of a transaction. That spares each write the two trips of a savepoint.
async fn settle(tx: &mut Transaction, pending: &mut Vec<Box<dyn Pending>>, signals: &Signals, reserve: &mut Reserve) {
    let (mut count, mut log_emptied) = (pending.len(), false);
    while count > 0 {
        let outcome = commit(tx, &mut pending[..count]).await;
        if outcome.is_err() {
            // This fails harmlessly where SQLite has rolled back by itself.
            let _ = tx.run(sql("ROLLBACK")).await;
        }
        match outcome {
            Ok(()) => {
                pending.drain(..count).for_each(|write| write.reply(Ok(())));
                signals.publish(tx.take_topics());
            }
            Err((0, failure)) if failure.code == Code::StorageFull && !log_emptied => {
                // A log that has been copied to the database is written over, and needs no new room.
                let _ = tx.run(sql("PRAGMA wal_checkpoint(PASSIVE)")).await;
                log_emptied = true;
            }
            Err((0, failure)) if failure.code == Code::StorageFull && pending[0].is_urgent() && reserve.spend() => {
                log_emptied = false;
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

/// Commits all of `group`, or says how many writes to try without the rest: those before a failed batch, or half.
async fn commit(tx: &mut Transaction, group: &mut [Box<dyn Pending>]) -> Result<(), (usize, Failure)> {
    let synced = group.iter().any(|write| write.is_synced());
    tx.begin(synced).await.map_err(|failure| (0, failure))?;
    let mut done = 0;
    while let Some((first, rest)) = group[done..].split_first_mut() {
        let alike = rest.iter().take_while(|write| write.kind() == first.kind()).count();
        let sound = if done > 0 { done } else { alike.div_ceil(2) };
        first.apply(&mut rest[..alike], tx).await.map_err(|failure| (sound, failure))?;
        done += 1 + alike;
    }
    tx.run(sql("COMMIT")).await.map(drop).map_err(|failure| (done / 2, failure))
}

/// A write and its caller, with the types erased.
trait Pending: Any + Send {
    fn kind(&self) -> TypeId;
    fn is_synced(&self) -> bool;
    fn is_urgent(&self) -> bool;
    /// Applies this write together with `alike`, which are of its kind.
    fn apply<'a>(&'a mut self, alike: &'a mut [Box<dyn Pending>], tx: &'a mut Transaction)
    -> BoxFuture<'a, Result<()>>;
    fn reply(self: Box<Self>, committed: Result<()>);
}

struct Request<W: Batch> {
    write: W,
    output: Option<W::Output>,
    reply: oneshot::Sender<Result<W::Output>>,
}

impl<W: Batch> Pending for Request<W> {
    fn kind(&self) -> TypeId {
        TypeId::of::<W>()
    }

    fn is_synced(&self) -> bool {
        W::SYNCED
    }

    fn is_urgent(&self) -> bool {
        W::URGENT
    }

    fn apply<'a>(
        &'a mut self,
        alike: &'a mut [Box<dyn Pending>],
        tx: &'a mut Transaction,
    ) -> BoxFuture<'a, Result<()>> {
        let alike = alike.iter_mut().filter_map(|write| (&mut **write as &mut dyn Any).downcast_mut::<Self>());
        let (writes, slots): (Vec<_>, Vec<_>) =
            [self].into_iter().chain(alike).map(|request| (&request.write, &mut request.output)).unzip();
        async move {
            let outputs = W::apply_all(&writes, tx).await?;
            slots.into_iter().zip(outputs).for_each(|(slot, output)| *slot = Some(output));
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
    use crate::db::{Database, Write};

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

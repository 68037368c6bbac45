//! The one writing connection. Writes that arrive during a commit share the next one, and its sync.

use std::any::{Any, TypeId};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::error::unavailable;
use super::signals::Signals;
use super::transaction::{Batch, Session, Transaction};
use crate::failure::{Code, Failure, Result};

/// The most writes in one transaction, which bounds the wait of the first.
const GROUP: usize = 512;
/// The pause before each new try of a transaction that met a deadlock or lost its connection.
const PAUSES_MS: [u64; 4] = [0, 20, 100, 400];

#[derive(Clone)]
pub(super) struct Writer(mpsc::UnboundedSender<Box<dyn Pending>>);

impl Writer {
    pub fn spawn(mut tx: Transaction, signals: Signals) -> Self {
        let (sender, mut inbox) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            let mut pending = Vec::new();
            while inbox.recv_many(&mut pending, GROUP).await > 0 {
                gather(&mut pending);
                settle(&mut tx, &mut pending, &signals).await;
            }
        });
        Self(sender)
    }

    /// No transaction that begins after `deadline` has the write in it.
    pub fn send<W: Batch>(
        &self,
        write: W,
        deadline: Option<Instant>,
    ) -> impl Future<Output = Result<W::Output>> + use<W> {
        let (reply, answer) = oneshot::channel();
        // If the writer is gone, so is `reply`, and the wait below fails.
        let _ = self.0.send(Box::new(Request { write, deadline, output: None, reply }));
        async { answer.await.map_err(|_| Failure::internal("the database writer has stopped"))? }
    }
}

/// Moves each write up to the first of its kind.
fn gather(pending: &mut [Box<dyn Pending>]) {
    let mut kinds = Vec::from_iter(pending.iter().map(|write| write.kind()));
    kinds.dedup();
    pending.sort_by_cached_key(|write| kinds.iter().position(|kind| *kind == write.kind()));
}

/// Answers every pending write, in order. After a failure the writes before it are committed without it, so a write
/// is refused only when it fails at the head of a transaction. That spares each write the two trips of a savepoint.
async fn settle(tx: &mut Transaction, pending: &mut Vec<Box<dyn Pending>>, signals: &Signals) {
    let (mut count, mut log_emptied, mut pauses) = (drop_overdue(pending), false, PAUSES_MS.into_iter());
    while count > 0 {
        let outcome = commit(tx, &mut pending[..count]).await;
        if outcome.is_err() {
            tx.roll_back().await;
        }
        match (outcome, &mut tx.session) {
            (Ok(()), _) => {
                tx.run_sequels();
                pending.drain(..count).for_each(|write| write.reply(Ok(())));
                signals.publish(tx.take_topics());
            }
            // No one write is to blame for this.
            (Err((_, failure)), _) if failure.code == Code::Unavailable => match pauses.next() {
                Some(pause) => tokio::time::sleep(Duration::from_millis(pause)).await,
                None => pending.drain(..).for_each(|write| write.reply(Err(failure.clone()))),
            },
            (Err((0, failure)), Session::Sqlite(session)) if failure.code == Code::StorageFull => {
                if !log_emptied {
                    session.empty_log().await;
                    log_emptied = true;
                } else if pending[0].is_urgent() && session.reserve.spend() {
                    log_emptied = false;
                } else {
                    pending.remove(0).reply(Err(failure));
                }
            }
            (Err((0, failure)), _) => pending.remove(0).reply(Err(failure)),
            (Err((sound, _)), _) => {
                count = sound;
                continue;
            }
        }
        count = drop_overdue(pending);
    }
}

/// Refuses the writes whose callers have been told of an outage, and counts the rest.
fn drop_overdue(pending: &mut Vec<Box<dyn Pending>>) -> usize {
    pending.extract_if(.., |write| write.is_overdue()).for_each(|write| write.reply(Err(unavailable())));
    pending.len()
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
    tx.commit().await.map_err(|failure| (done / 2, failure))
}

/// A write and its caller, with the types erased.
trait Pending: Any + Send {
    fn kind(&self) -> TypeId;
    fn is_synced(&self) -> bool;
    fn is_urgent(&self) -> bool;
    fn is_overdue(&self) -> bool;
    /// Applies this write together with `alike`, which are of its kind.
    fn apply<'a>(&'a mut self, alike: &'a mut [Box<dyn Pending>], tx: &'a mut Transaction)
    -> BoxFuture<'a, Result<()>>;
    fn reply(self: Box<Self>, committed: Result<()>);
}

struct Request<W: Batch> {
    write: W,
    deadline: Option<Instant>,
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

    fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= Instant::now())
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
    use crate::db::{Database, Write, sql};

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

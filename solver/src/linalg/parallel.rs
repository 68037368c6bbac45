//! Sharing rayon's threads among the solves that are running.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::stop;

/// The work, in multiply-adds on data from memory, that repays waking one more thread.
const GRAIN: usize = 200_000;

/// How long a caller that has run out of work polls for its helpers before it sleeps.
const PATIENCE: Duration = Duration::from_micros(200);

/// How long a helper polls for more work before it sleeps. Waking it takes about as long as the least work that is
/// shared, and the caller would wait for that.
const LINGER: Duration = Duration::from_micros(300);

static RUNNING: AtomicUsize = AtomicUsize::new(0);
static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

thread_local! {
    static IN_PARALLEL_REGION: Cell<bool> = const { Cell::new(false) };
    /// When this helper last worked, while it lingers.
    static LAST_WORKED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Counts a solve as running for as long as it lives.
pub struct Share(());

impl Share {
    pub fn take() -> Self {
        RUNNING.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, Relaxed);
    }
}

/// From now on, no more than `most` threads are at work. With 1, the pool is never touched.
pub fn limit_threads(most: usize) {
    if LIMIT.fetch_min(most.max(1), Relaxed).min(most) <= 1 {
        faer::set_global_parallelism(faer::Par::Seq);
    }
}

/// For a forked process, before its first solve. A pool that the parent had started has no threads here, and rayon
/// cannot replace it, so the process then works on one thread.
pub fn after_fork() {
    if LIMIT.load(Relaxed) > 1 && rayon::ThreadPoolBuilder::new().build_global().is_err() {
        limit_threads(1);
    }
}

fn pool_size() -> usize {
    match LIMIT.load(Relaxed) {
        1 => 1,
        limit => limit.min(rayon::current_num_threads()),
    }
}

/// The threads to spend on `work`: this solve's share of the pool, and one for small or nested work.
pub fn threads(work: usize) -> usize {
    if work < 2 * GRAIN || IN_PARALLEL_REGION.get() {
        return 1;
    }
    (pool_size() / RUNNING.load(Relaxed).max(1)).clamp(1, work / GRAIN)
}

/// The threads that `work` would get if this solve had the pool to itself.
pub fn most_threads(work: usize) -> usize {
    if work < 2 * GRAIN { 1 } else { pool_size().min(work / GRAIN) }
}

/// [`threads`], for faer.
pub fn faer(work: usize) -> faer::Par {
    match threads(work) {
        1 => faer::Par::Seq,
        threads => faer::Par::rayon(threads),
    }
}

/// Calls `task` on every item. The caller works too, and items go to whichever thread is free.
pub fn for_each<I: Iterator + Send>(threads: usize, items: I, task: impl Fn(I::Item) + Sync) {
    if threads <= 1 {
        return items.for_each(task);
    }
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    on_threads(threads, &|| std::iter::from_fn(next).for_each(&task));
}

fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    /// One thread's part, which also ends if it unwinds.
    struct Region<'a> {
        was_inside: bool,
        finished: &'a AtomicUsize,
        caller: &'a Thread,
    }
    impl Drop for Region<'_> {
        fn drop(&mut self) {
            IN_PARALLEL_REGION.set(self.was_inside);
            self.finished.fetch_add(1, Relaxed);
            self.caller.unpark();
        }
    }

    let (finished, caller) = (AtomicUsize::new(0), thread::current());
    let work = || {
        let _region = Region { was_inside: IN_PARALLEL_REGION.replace(true), finished: &finished, caller: &caller };
        work();
    };
    rayon::in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| {
                stop::apart(work);
                linger();
            });
        }
        work();
        let idle = Instant::now();
        while finished.load(Relaxed) < threads && idle.elapsed() < PATIENCE {
            std::hint::spin_loop();
        }
        // The scope would wait too, but deaf to an interruption.
        while finished.load(Relaxed) < threads && stop::watch() {
            thread::park_timeout(stop::POLL);
        }
    });
}

/// Keeps a helper awake for [`LINGER`] once its task has returned. It gives way to any thread that needs the core.
fn linger() {
    if LAST_WORKED.get().is_some() {
        return LAST_WORKED.set(Some(Instant::now()));
    }
    rayon::spawn(|| {
        // Another helper may have taken this task, and be lingering already.
        if LAST_WORKED.replace(Some(Instant::now())).is_none() {
            while LAST_WORKED.get().is_some_and(|last| last.elapsed() < LINGER) {
                if rayon::yield_now() != Some(rayon::Yield::Executed) {
                    thread::yield_now();
                }
            }
            LAST_WORKED.set(None);
        }
    });
}

/// Calls `task(offset, piece)` on consecutive pieces of `out`, where all of them together cost `work`.
pub fn for_pieces<T: Send>(work: usize, out: &mut [T], task: impl Fn(usize, &mut [T]) + Sync) {
    let threads = threads(work);
    let length = piece_length(out.len(), threads);
    for_each(threads, out.chunks_mut(length).enumerate(), |(k, piece)| task(k * length, piece));
}

/// Several pieces a thread, so that a thread that starts late or draws costly ones delays no other.
pub fn piece_length(total: usize, threads: usize) -> usize {
    total.div_ceil(if threads > 1 { 16 * threads } else { 1 }).max(1)
}

/// `task` of every item, in order.
pub fn map<I: Iterator + Send, R: Send>(threads: usize, items: I, task: impl Fn(I::Item) -> R + Sync) -> Vec<R>
where
    I::Item: Send,
{
    let mut slots: Vec<_> = items.map(|item| (Some(item), None)).collect();
    for_each(threads.min(slots.len()), slots.iter_mut(), |(item, result)| *result = item.take().map(&task));
    slots.into_iter().filter_map(|(_, result)| result).collect()
}

//! Sharing rayon's threads among the solves that are running.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The work, in multiply-adds on data from memory, that repays waking one more thread.
const GRAIN: usize = 200_000;

/// How long a caller that has run out of work polls for its helpers before it sleeps.
const PATIENCE: Duration = Duration::from_micros(200);

static RUNNING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IN_PARALLEL_REGION: Cell<bool> = const { Cell::new(false) };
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

/// The threads to spend on `work`: this solve's share of the pool, and one for small or nested work.
pub fn threads(work: usize) -> usize {
    if work < 2 * GRAIN || IN_PARALLEL_REGION.get() {
        return 1;
    }
    (rayon::current_num_threads() / RUNNING.load(Relaxed).max(1)).clamp(1, work / GRAIN)
}

/// The threads that `work` would get if this solve had the pool to itself.
pub fn most_threads(work: usize) -> usize {
    rayon::current_num_threads().min(work / GRAIN).max(1)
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
    struct Region(bool);
    impl Drop for Region {
        fn drop(&mut self) {
            IN_PARALLEL_REGION.set(self.0);
        }
    }

    let finished = AtomicUsize::new(0);
    let work = || {
        let _region = Region(IN_PARALLEL_REGION.replace(true));
        work();
        finished.fetch_add(1, Relaxed);
    };
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| crate::stop::apart(work)));
        work();
        let idle = Instant::now();
        while finished.load(Relaxed) < threads && idle.elapsed() < PATIENCE {
            std::hint::spin_loop();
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

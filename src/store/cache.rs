//! The arrays used last, kept open, so that a repeated job does not map and fault in its matrix again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

use crate::array::Dataset;
use crate::owner::Owner;

pub(super) struct Cache {
    entries: Mutex<Entries>,
    most_entries: usize,
    most_bytes: u64,
}

struct Entries {
    by_id: LruCache<String, Entry>,
    bytes: u64,
}

struct Entry {
    owner: Owner,
    dataset: Arc<Dataset>,
    bytes: u64,
}

impl Cache {
    pub fn new(most_entries: usize, most_bytes: u64) -> Self {
        Self { entries: Mutex::new(Entries { by_id: LruCache::unbounded(), bytes: 0 }), most_entries, most_bytes }
    }

    pub fn get(&self, owner: &Owner, id: &str) -> Option<Arc<Dataset>> {
        self.lock().by_id.get(id).filter(|entry| entry.owner == *owner).map(|entry| entry.dataset.clone())
    }

    /// The newest entry stays, however large it is.
    pub fn put(&self, owner: &Owner, id: &str, dataset: Arc<Dataset>, bytes: u64) {
        let mut entries = self.lock();
        let old = entries.by_id.put(id.into(), Entry { owner: owner.clone(), dataset, bytes });
        entries.bytes = entries.bytes + bytes - old.as_ref().map_or(0, |entry| entry.bytes);
        evict(entries, |entries| {
            entries.by_id.len() > if entries.bytes > self.most_bytes { 1 } else { self.most_entries }
        });
    }

    /// Drops entries until `bytes` more would fit, or none is left.
    pub fn make_room(&self, bytes: u64) {
        evict(self.lock(), |entries| entries.bytes.saturating_add(bytes) > self.most_bytes);
    }

    pub fn remove(&self, id: &str) {
        let mut entries = self.lock();
        let old = entries.by_id.pop(id);
        entries.bytes -= old.as_ref().map_or(0, |entry| entry.bytes);
        drop(entries);
    }

    fn lock(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Drops the least recently used for as long as `is_over`. Unmapping is slow, so the lock is let go of first.
fn evict(mut entries: MutexGuard<'_, Entries>, is_over: impl Fn(&Entries) -> bool) {
    let mut evicted = Vec::new();
    while is_over(&entries)
        && let Some((_, entry)) = entries.by_id.pop_lru()
    {
        entries.bytes -= entry.bytes;
        evicted.push(entry);
    }
    drop(entries);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::Array;

    const BYTES: u64 = 1 << 30;

    #[test]
    fn the_least_recently_used_go_first_and_owners_are_kept_apart() {
        let (cache, owner) = (Cache::new(256, BYTES), Owner::default());
        let put = |id, bytes| cache.put(&owner, id, Arc::new(Array::from(vec![1.0]).into()), bytes);
        let holds = |id| cache.get(&owner, id).is_some();

        put("a", BYTES / 2);
        put("b", BYTES / 2);
        assert!(holds("a"));
        put("c", 1);
        assert_eq!(["a", "b", "c"].map(holds), [true, false, true]);

        put("huge", 2 * BYTES);
        assert_eq!(["a", "c", "huge"].map(holds), [false, false, true]);
        assert!(cache.get(&Owner("another".into()), "huge").is_none());

        put("a", BYTES / 4);
        put("b", BYTES / 2);
        cache.make_room(BYTES / 2);
        assert_eq!(["a", "b"].map(holds), [false, true]);
        cache.make_room(u64::MAX);
        assert!(!holds("b"));
    }
}

//! What a running job holds, and gives back when it ends.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::Instant;

/// A worker and a share of the memory budget, until it is dropped.
pub(super) struct Slot {
    /// Whether only small jobs were under way when it was taken, so that the compute threads are never busy for long.
    pub is_calm: bool,
    pub memory: u64,
    pub taken: Instant,
    pub freed: mpsc::UnboundedSender<Freed>,
}

pub(super) struct Freed {
    pub memory: u64,
    pub held: Duration,
}

impl Drop for Slot {
    fn drop(&mut self) {
        // Nobody listens after a shutdown.
        let _ = self.freed.send(Freed { memory: self.memory, held: self.taken.elapsed() });
    }
}

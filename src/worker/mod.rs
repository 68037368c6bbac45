//! The workers: claim a job, load its arrays, solve it, and store its outputs.

mod attempt;
mod brief;
mod dispatch;
#[cfg(debug_assertions)]
mod fault;
mod recorder;
mod solve;
mod upkeep;

use crate::queue::Queue;
use crate::shutdown::Shutdown;

#[derive(Clone)]
pub(crate) struct Workers {
    pub queue: Queue,
    pub shutdown: Shutdown,
}

impl Workers {
    pub fn new(queue: Queue) -> Self {
        Self { queue, shutdown: Shutdown::default() }
    }

    /// Runs up to `count` jobs at once. Returns after a shutdown, when each has been finished or handed back.
    pub async fn run(self, count: usize) {
        let upkeep = tokio::spawn(upkeep::run(self.queue.clone()));
        dispatch::run(self, count).await;
        upkeep.abort();
    }
}

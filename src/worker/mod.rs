//! The workers: claim a job, load its arrays, solve it, and store its outputs.

mod attempt;
mod brief;
mod dispatch;
#[cfg(debug_assertions)]
mod fault;
mod handle;
mod recorder;
mod slot;
mod solve;
mod upkeep;

pub(crate) use handle::Workers;

impl Workers {
    /// Runs up to `count` jobs at once. Returns after a shutdown, when each has been finished or handed back.
    pub async fn run(self, count: usize) {
        let upkeep = tokio::spawn(upkeep::run(self.queue.clone()));
        dispatch::run(self, count).await;
        upkeep.abort();
    }
}

//! What the workers of a process share.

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
}

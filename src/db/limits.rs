//! The limits on connections, on either engine.

use std::time::Duration;

pub(super) const READERS: u32 = 4;
/// A statement of several rows is compiled once for each number of rows.
pub(super) const STATEMENTS: usize = 400;
/// How long a shared database may keep a client waiting for one read or write.
pub(super) const CLIENT_WAIT: Duration = Duration::from_secs(20);

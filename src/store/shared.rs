//! What a shared store is known by, and what is said when it is away.

use crate::failure::{Code, Failure};

/// The file that holds the id that pairs the store with its database.
pub(super) const MARK: &str = "pursuit-store";

/// The cause names the place, so it goes to the log and not to a client.
pub(super) fn unavailable(cause: impl std::fmt::Display) -> Failure {
    tracing::warn!(%cause, "the array store is unavailable");
    Failure::new(Code::Unavailable, "the array store is out of reach, or refuses; the log has the cause")
}

//! What a solve needs of its rows.

use std::sync::Arc;

use super::message::{Query, Reply};
use crate::error::Result;
use crate::stop::{self, Stop};

/// Some rows of a problem.
///
/// A query holds all that its reply depends on, so a block keeps nothing between two of them. One that is lost can be
/// made again from its rows, and asked again.
pub trait RowBlock: Send + Sync {
    /// The terms that these rows add.
    fn answer(&self, query: &Query) -> Result<Reply>;
}

/// Blocks one above the other are a block. Each is done with before the next is read.
impl<B: RowBlock> RowBlock for Vec<B> {
    fn answer(&self, query: &Query) -> Result<Reply> {
        self.iter().try_fold(Reply::default(), |sum, block| {
            stop::interruptible(Stop::check);
            Ok(sum.followed_by(block.answer(query)?))
        })
    }
}

impl RowBlock for Arc<dyn RowBlock> {
    fn answer(&self, query: &Query) -> Result<Reply> {
        (**self).answer(query)
    }
}

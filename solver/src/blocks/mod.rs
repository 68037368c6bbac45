//! A lasso whose rows lie in blocks, which may be on other machines or beyond the memory.
//!
//! The loss is a sum over rows, and so are its gradient, its Hessian and the dual bound. A solve asks every block for its
//! term of those sums, and never sees a row.

mod consensus;
mod fit;
mod message;
mod moments;
mod newton;
mod quadratic;
mod stored;
mod sums;

pub(crate) use consensus::Admm;
pub(crate) use fit::{BlockMethod, Fit};
pub(crate) use message::DualPoint;
pub use message::{Query, Reply};
pub(crate) use newton::Newton;
pub(crate) use quadratic::MOST_COLUMNS;
pub(crate) use stored::StoredRows;
pub(crate) use sums::Sums;

use crate::error::Result;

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
            crate::stop::interruptible(crate::stop::Stop::check);
            Ok(sum.followed_by(block.answer(query)?))
        })
    }
}

//! A lasso whose rows lie in blocks, which may be on other machines or beyond the memory.
//!
//! The loss is a sum over rows, and so are its gradient, its Hessian and the dual bound. A solve asks every block for its
//! term of those sums, and never sees a row.

mod block;
mod consensus;
mod fit;
mod message;
mod moments;
mod newton;
mod quadratic;
mod stored;
mod sums;

pub use block::RowBlock;
pub(crate) use consensus::Admm;
pub(crate) use fit::{BlockMethod, Fit};
pub(crate) use message::DualPoint;
pub use message::{Query, Reply};
pub(crate) use newton::Newton;
pub(crate) use quadratic::MOST_COLUMNS;
pub(crate) use stored::StoredRows;
pub(crate) use sums::Sums;

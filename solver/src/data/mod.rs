//! The data of a problem: arrays, and the tree of values that holds them.

mod array;
mod buffer;
mod convert;
mod csc;
mod custom;
mod json;
mod number;
pub mod table;
mod value;

pub use array::{Array, Entries, Facts, Labels, Storage};
pub use buffer::Buffer;
pub use convert::MAX_AXIS;
pub use csc::Csc;
pub(crate) use custom::FirstFailure;
pub use custom::{CustomOperator, LinearOperator, ProductError};
pub use number::Number;
pub use table::Table;
pub use value::Value;

pub type C64 = num_complex::Complex64;

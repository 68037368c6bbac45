//! The data of a problem: arrays, and the tree of values that holds them.

mod array;
mod buffer;
mod convert;
mod csc;
mod json;
mod value;

pub use array::Array;
pub(crate) use array::{Entries, Facts, Labels, Storage};
pub(crate) use buffer::Buffer;
pub(crate) use csc::Csc;
pub use value::Value;

pub(crate) type C64 = num_complex::Complex64;

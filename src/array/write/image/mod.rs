//! Arrays as pictures: a matrix in grey, height × width × 3 in colour, and any other three dimensions as frames.
//!
//! A complex entry is its magnitude. Among whole levels, a missing entry is black.

mod picture;
pub(super) mod png;
mod range;
pub(super) mod tiff;

pub(super) use picture::Picture;
pub(crate) use range::Range;

//! From the user's data to well-scaled numbers, and back.

pub mod arrays;
pub mod equilibration;
pub mod offsets;
pub mod scaled;

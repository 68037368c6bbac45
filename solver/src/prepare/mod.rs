//! From the user's data to well-scaled numbers, and back.

pub mod arrays;
pub mod description;
pub mod equilibration;
pub mod generalised;
pub mod linear;
pub mod offsets;
pub mod regression;
pub mod scaled;

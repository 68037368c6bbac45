//! From the user's data to well-scaled numbers, and back.

pub mod arrays;
pub mod census;
mod congruence;
mod date;
pub mod description;
pub mod encoding;
pub mod equilibration;
pub mod feature;
pub mod generalised;
pub mod linear;
pub mod offsets;
pub mod regression;
pub mod scaled;
pub mod standardisation;

//! A typed problem to a file: its options, its choice of method and its outputs.

pub mod cross_validation;
pub mod predictions;

//! The algorithms. Each holds its state and takes a step.

pub mod cd;
mod context;
pub mod proximal_gradient;

pub use context::Context;

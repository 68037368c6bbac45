//! Sparse and low-rank recovery, with a certificate for every convex answer.
//!
//! The `pursuit` binary serves the solver as an HTTP job queue. [`solver`] is the same code as a library.

mod api;
mod array;
mod cli;
mod db;
mod failure;
mod http;
mod job;
mod machine;
mod metrics;
mod owner;
mod queue;
mod shutdown;
mod store;
mod units;
mod web;
mod webhook;
mod worker;

/// The version of nalgebra whose types [`solver`] takes and returns.
pub use pursuit_solver::nalgebra;

#[doc(inline)]
pub use pursuit_solver as solver;

// For the binary alone.
#[doc(hidden)]
pub use cli::main;

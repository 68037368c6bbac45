//! Sparse and low-rank recovery, with a certificate for every convex answer.
//!
//! The `pursuit` binary serves the solver as an HTTP job queue. [`solver`] is the same code as a library.

mod array;
pub mod solver;

//! The real binary, on a real SQLite file, driven over HTTP.

mod access;
mod app;
mod arrays;
mod cli;
mod disk;
mod events;
#[cfg(debug_assertions)]
mod faults;
mod formats;
mod idempotency;
mod jobs;
mod limits;
mod manual;
mod operations;
mod page;
mod problems;
mod refusals;
mod restarts;
mod storage;

//! The real binary, on a real SQLite file, driven over HTTP.

mod app;
mod arrays;
mod cli;
mod events;
mod formats;
mod jobs;
mod manual;
mod operations;
mod problems;
mod refusals;
mod restarts;

//! The real binary, driven over HTTP: on a SQLite file, or with `TEST_ENGINE=postgres` on PostgreSQL.

mod access;
mod app;
mod arrays;
mod batches;
mod chains;
mod changes;
mod chaos;
mod cli;
mod cluster;
mod copies;
mod disk;
mod downloads;
mod events;
#[cfg(debug_assertions)]
mod faults;
mod formats;
mod idempotency;
mod jobs;
mod kills;
mod limits;
mod manual;
mod migrate;
mod operations;
mod outages;
mod page;
mod parts;
mod postgres;
mod problems;
mod proxy;
mod refusals;
mod restarts;
mod silence;
mod storage;
mod tables;
mod webhooks;

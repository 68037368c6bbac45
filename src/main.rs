//! The `pursuit` program.

fn main() {}

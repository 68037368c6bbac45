//! The `pursuit` program.

/// Keeps freed memory in huge pages for reuse. Faulting in fresh pages would cost a solve as much as its arithmetic.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    pursuit::main()
}

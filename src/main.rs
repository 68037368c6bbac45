//! The `pursuit` program.

fn main() -> std::process::ExitCode {
    pursuit::main()
}

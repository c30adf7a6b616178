//! The `paneld` executable. All of its code is in the library, starting at `program.rs`.

/// Runs the daemon, or the one-off action that the arguments select, and returns its exit status.
fn main() -> std::process::ExitCode {
    paneld::main()
}

//! The `paneld` executable. All of its code is in the library, starting at `program.rs`.

fn main() -> std::process::ExitCode {
    paneld::main()
}

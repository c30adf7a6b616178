fn main() -> std::process::ExitCode {
    paneld::main()
}

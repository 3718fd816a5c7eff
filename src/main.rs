//! The `manetlab` command.

fn main() -> std::process::ExitCode {
    manetlab::main()
}

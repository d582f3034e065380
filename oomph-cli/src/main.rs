//! The `oomph` program.

fn main() -> std::process::ExitCode {
    oomph_console::main(oomph_cli::commands::Command::run)
}

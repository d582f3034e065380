//! The `oomph` program.

fn main() -> std::process::ExitCode {
    oomph_cli::console::main(oomph_cli::commands::Command::run)
}

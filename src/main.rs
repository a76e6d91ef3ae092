//! The `ionweave` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(ionweave::cli::run(std::env::args_os()))
}

//! The `ionweave` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    // With this thread in the pool, a short parallel loop need not wait for another to wake.
    // If no thread can be started, the first such loop says so.
    let _ = rayon::ThreadPoolBuilder::new().use_current_thread().build_global();
    ExitCode::from(ionweave::cli::run(std::env::args_os()))
}

//! `ionweave completions`.

use clap_complete::Shell;

use super::console::Console;
use crate::support::error::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The shell that is to read the script
    shell: Shell,
}

pub(super) fn run(
    arguments: &Arguments,
    mut command: clap::Command,
    console: &Console,
) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "ionweave", &mut script);
    let script = String::from_utf8_lossy(&script);
    let object = serde_json::json!({"shell": arguments.shell.to_string(), "script": script});
    console.report(&object, || script.to_string())
}

//! `ionweave schema`.

use super::console::Console;
use crate::emit::schema::SCHEMAS;
use crate::support::error::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The file format
    #[arg(default_value = "schedule", value_parser = SCHEMAS.map(|(name, _)| name))]
    format: String,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    for (_, make) in SCHEMAS.iter().filter(|(name, _)| *name == arguments.format) {
        let schema = make();
        console.report(&schema, || format!("{schema:#}"))?;
    }
    Ok(())
}

//! `ionweave targets`.

use serde_json::json;

use super::console::{Console, Outcome};
use crate::device::Target;
use crate::support::error::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The target to print, with the source of each value
    name: Option<String>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    if let Some(name) = &arguments.name {
        let text = Target::builtin_text(name)?;
        console.report(&Target::builtin(name)?, || text.to_owned())?;
        return Ok(Outcome::Done);
    }
    let targets: Vec<Target> =
        Target::builtin_names().map(Target::builtin).collect::<Result<_>>()?;
    let entries = targets
        .iter()
        .map(|target| json!({"name": target.name(), "description": target.description()}));
    let lines =
        targets.iter().map(|target| format!("{:<13}{}\n", target.name(), target.description()));
    let caveat = "\nThese are models, not calibrations. `ionweave targets NAME > mine.yaml` gives one to edit.";
    console.report(&json!({"targets": entries.collect::<Vec<_>>()}), || {
        lines.collect::<String>() + caveat
    })?;
    Ok(Outcome::Done)
}

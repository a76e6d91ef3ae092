//! `ionweave diff`.

use std::path::PathBuf;

use serde_json::json;

use super::console::{Console, Outcome};
use super::input::consistent_schedule;
use crate::pipeline::diff;
use crate::support::error::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A schedule, as YAML or JSON; `-` is standard input
    #[arg(value_name = "A")]
    first: PathBuf,
    /// The schedule to compare it with
    #[arg(value_name = "B")]
    second: PathBuf,
    /// The relative difference up to which numbers and times count as equal
    #[arg(long, value_name = "E", default_value_t = 0.0, allow_negative_numbers = true)]
    tolerance: f64,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let first = consistent_schedule(&arguments.first, console)?;
    let second = consistent_schedule(&arguments.second, console)?;
    let found = diff(&first, &second, arguments.tolerance)?;
    let report = json!({"same": found.is_empty(), "changes": found.changes});
    console.report(&report, || found.to_string())?;
    Ok(if found.is_empty() { Outcome::Done } else { Outcome::CheckFailed })
}

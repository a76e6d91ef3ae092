//! `ionweave emit`.

use std::path::PathBuf;

use super::outputs::{Context, OutputArguments};
use super::{Console, Outcome};
use crate::{Error, Result, Schedule};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A schedule saved as YAML or JSON; `-` is standard input
    schedule: PathBuf,
    /// Write the schedule even if it fails `verify`
    #[arg(long)]
    unchecked: bool,
    #[command(flatten)]
    output: OutputArguments,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let plan = arguments.output.plan(&[&arguments.schedule])?;
    if plan.is_idle() {
        return Err(Error::input("there is nothing to write")
            .with_help("name a file with -o, as in -o s.pulse.qasm"));
    }
    let schedule = Schedule::load(&arguments.schedule)?;
    let name = arguments.schedule.display().to_string();
    schedule.ensure_consistent().map_err(|error| error.at(&name, None, None))?;
    let written = plan.write(&schedule, &Context::default(), console)?;
    if !plan.uses_stdout() {
        console.report(&written, || written.summary())?;
    } else if let Some(summary) = written.summary().strip_suffix('\n') {
        console.tell("note", &summary);
    }
    Ok(Outcome::Done)
}

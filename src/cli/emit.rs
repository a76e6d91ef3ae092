//! `ionweave emit`.

use std::path::PathBuf;

use super::console::Console;
use super::input::consistent_schedule;
use super::outputs::OutputArguments;
use crate::support::error::{Error, Result};
use crate::verify::{refusal, verify};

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

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let plan = arguments.output.plan(&[&arguments.schedule])?;
    if plan.is_idle() {
        return Err(Error::input("there is nothing to write")
            .with_help("name a file with -o, as in -o s.pulse.qasm"));
    }
    let schedule = consistent_schedule(&arguments.schedule, console)?;
    let name = arguments.schedule.display().to_string();
    if !arguments.unchecked {
        let verdict = verify(&schedule);
        if let Some(first) = refusal(&schedule, &verdict) {
            return Err(Error::input(format!("the schedule fails `verify`: {first}"))
                .at(&name, None, None)
                .with_help(
                    "`ionweave verify` lists every fault; --unchecked writes it all the same",
                ));
        }
        console.warn(&verdict.violations);
    }
    let written = plan.write(&schedule, None, console)?;
    if !(plan.uses_stdout() && written.summary().is_empty()) {
        console.report_beside(plan.uses_stdout(), &written, || written.summary())?;
    }
    Ok(())
}

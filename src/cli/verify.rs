//! `ionweave verify`.

use std::path::PathBuf;

use super::console::{Console, Outcome};
use super::input;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::support::units::significant;
use crate::verify::{Verification, verify};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The schedule file, or - for standard input
    schedule: PathBuf,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let schedule = input::schedule(&arguments.schedule, console)?;
    let verification = verify(&schedule);
    if schedule.device.controls.is_none() {
        console.tell(
            "note",
            &"the file does not give its device's `controls`, so no device limit was checked",
        );
    }
    console.report(&verification, || summary(&schedule, &verification))?;
    Ok(if verification.ok { Outcome::Done } else { Outcome::CheckFailed })
}

fn summary(schedule: &Schedule, verification: &Verification) -> String {
    let verdict = if verification.ok { "ok" } else { "FAILED" };
    let mut text =
        format!("{verdict}: {} events on {} ions", schedule.events.len(), schedule.ions.len());
    if !verification.coupling_error.is_nan() {
        let [found, claimed] = [verification.coupling_error, verification.claimed_error]
            .map(|error| significant(error, 3));
        text += &format!("; coupling error {found}, claimed at most {claimed}");
    }
    text.extend(verification.violations.iter().map(|violation| format!("\n  {violation}")));
    text
}

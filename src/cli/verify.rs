//! `ionweave verify`.

use std::path::PathBuf;

use super::console::{Console, Outcome};
use super::input::{self, ReaderArguments};
use super::options;
use crate::pipeline::Compilable;
use crate::schedule::{CoherentMethod, Schedule};
use crate::support::error::{Error, Result};
use crate::support::flags::with_flags;
use crate::support::units::significant;
use crate::verify::{Verification, VerifyOptions, verify_with};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The schedule file, or - for standard input
    schedule: PathBuf,
    /// Hold the schedule to this graph, circuit or Pauli sum, not to the one that it stores
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    /// Hold it to this device, not to the one that it stores
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<String>,
    /// Override one field of that target. Repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "target")]
    set: Vec<String>,
    /// The greatest coupling error that passes [default: what the file claims]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The greatest coherent error that passes [default: what the file claims]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    max_infidelity: Option<f64>,
    #[command(flatten)]
    reader: ReaderArguments,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let schedule = input::schedule(&arguments.schedule, console)?;
    let Arguments { graph, target, set, reader, .. } = arguments;
    if graph.is_none() && reader.options() != Default::default() {
        return Err(Error::input("the options for reading a graph need --graph"));
    }
    let mut options = VerifyOptions {
        target: target.as_ref().map(|name| options::target(name, set)).transpose()?,
        tolerance: arguments.tolerance,
        max_infidelity: arguments.max_infidelity,
        ..VerifyOptions::default()
    };
    let takes_any_sum = !schedule.program.has_a_graph() || schedule.program.analog;
    match graph.as_ref().map(|path| reader.read_any(path, takes_any_sum, console)).transpose()? {
        Some(Compilable::Graph(input)) => options.graph = Some(input.graph),
        Some(Compilable::Circuit(circuit)) => options.circuit = Some(circuit),
        Some(Compilable::Hamiltonian(sum)) => options.hamiltonian = Some(sum),
        None => {}
    }
    let verification = verify_with(&schedule, &options)?;
    console.warn(&verification.warnings);
    console.report(&verification, || summary(&schedule, &verification))?;
    Ok(if verification.ok { Outcome::Done } else { Outcome::CheckFailed })
}

fn summary(schedule: &Schedule, verification: &Verification) -> String {
    let indented = |message: &str| format!("\n  {}", with_flags(message));
    let verdict = if verification.ok { "ok" } else { "FAILED" };
    let mut text =
        format!("{verdict}: {} events on {} ions", schedule.events.len(), schedule.ions.len());
    if !verification.coupling_error.is_nan() {
        let [found, claimed] = [verification.coupling_error, verification.claimed_error]
            .map(|error| significant(error, 3));
        text += &format!("; coupling error {found}, held to {claimed}");
        text += &format!("; coherent error {}", significant(verification.coherent_error, 2));
        text += match verification.coherent_method {
            CoherentMethod::StateVector => "",
            CoherentMethod::ClassicalSpins => " (an estimate)",
            CoherentMethod::Bound => " (a bound)",
        };
        if let Some(claimed) = verification.claimed_coherent_error {
            text += &format!(", held to {}", significant(claimed, 2));
        }
    }
    text.extend(verification.violations.iter().map(|violation| indented(&violation.to_string())));
    if !verification.unverified.is_empty() {
        text += "\nunverified:";
        text.extend(verification.unverified.iter().map(|what| indented(what)));
    }
    if !verification.trusted.is_empty() {
        text += "\ntaken on trust from the file:";
        text.extend(verification.trusted.iter().map(|what| indented(what)));
    }
    text
}

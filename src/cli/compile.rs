//! `ionweave compile`.

use serde::Serialize;

use super::console::Console;
use super::input::named;
use super::options::{JobArguments, SYNTHESIS};
use super::outputs::{OutputArguments, Written};
use super::summary;
use crate::pipeline::Report;
use crate::support::error::Result;
use crate::synth::method::Method;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The synthesis method
    #[arg(long, default_value = "auto", value_parser = named::<Method>(Method::NAMES), help_heading = SYNTHESIS)]
    method: Method,
    #[command(flatten)]
    job: JobArguments,
    #[command(flatten)]
    outputs: OutputArguments,
}

#[derive(Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    report: &'a Report,
    #[serde(flatten)]
    written: &'a Written,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let target = arguments.job.target()?;
    let plan = arguments.outputs.plan(&arguments.job.inputs(&target))?;
    let (input, options) = arguments.job.load(arguments.method, console)?;
    let compilation = input.compile(&target, &options)?;
    let report = &compilation.report;
    console.notes(&report.notes);
    console.warn(&report.warnings);
    let written = plan.write(&compilation.schedule, compilation.reduced.as_ref(), console)?;
    let summary = || summary::compilation(report, &input, options.analog) + &written.summary();
    console.report_beside(plan.uses_stdout(), &Printed { report, written: &written }, summary)
}

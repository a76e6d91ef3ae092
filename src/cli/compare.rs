//! `ionweave compare`.

use serde_json::json;

use super::console::Console;
use super::options::JobArguments;
use super::summary::{COST_NAMES, cost_cells, table};
use crate::output::objective::{method_name, with_error};
use crate::pipeline::{Comparison, compare};
use crate::support::error::Result;
use crate::support::flags::with_flags;
use crate::support::units::significant;
use crate::synth::method::Method;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    job: JobArguments,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let target = arguments.job.target()?;
    let (graph, options) = arguments.job.load_graph(Method::Auto, console)?;
    let rows = compare(&graph, &target, &options)?;
    for report in rows.last().iter().filter_map(|auto| auto.report.as_ref()) {
        console.notes(&report.notes);
        console.warn(&report.warnings);
    }
    console.report(&json!({"target": target.name(), "methods": rows}), || summary(&rows))
}

fn summary(rows: &[Comparison]) -> String {
    let prediction = match rows.iter().find_map(|row| row.report.as_ref()) {
        Some(report) if report.predicted_energy.is_some() => "predicted energy",
        Some(report) if report.predicted_error.is_some() => "predicted error",
        _ => "predicted cut",
    };
    let header = [&["method"], &COST_NAMES[..], &["coupling error", prediction]].concat();
    let cells = |row: &Comparison| {
        let report = row.report.as_ref()?;
        let predicted = report.predicted_energy.or(report.predicted_cut).or(report.predicted_error);
        let error = report.predicted_energy_error.or(report.predicted_cut_error).unwrap_or(0.0);
        let predicted = predicted.map_or("–".to_owned(), |value| with_error(value, 4, error, 1));
        let last = [significant(report.coupling_error, 2), predicted];
        Some([&[method_name(row.method, report)][..], &cost_cells(&report.cost), &last].concat())
    };
    let refusals =
        rows.iter().filter_map(|row| Some(format!("\n{}", with_flags(row.refusal.as_ref()?))));
    table(&header, rows.iter().filter_map(cells)) + &refusals.collect::<String>()
}

//! `ionweave compare`.

use serde_json::json;

use super::console::{Console, Outcome};
use super::options::JobArguments;
use super::summary::{COST_NAMES, cost_cells, table};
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

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let (graph, target, options) = arguments.job.load(Method::Auto, console)?;
    let rows = compare(&graph, &target, &options)?;
    for report in rows.last().iter().filter_map(|auto| auto.report.as_ref()) {
        console.notes(&report.notes);
        report.warnings.iter().for_each(|warning| console.tell("warning", warning));
    }
    console.report(&json!({"target": target.name(), "methods": rows}), || summary(&rows))?;
    Ok(Outcome::Done)
}

fn summary(rows: &[Comparison]) -> String {
    let prediction = match rows.iter().find_map(|row| row.report.as_ref()) {
        Some(report) if report.predicted_energy.is_some() => "predicted energy",
        Some(report) if report.predicted_error.is_some() => "predicted error",
        _ => "predicted cut",
    };
    let header = ["method"].into_iter().chain(COST_NAMES).chain(["coupling error", prediction]);
    let mut cells = vec![header.map(str::to_owned).collect::<Vec<_>>()];
    for (method, report) in rows.iter().filter_map(|row| Some((row.method, row.report.as_ref()?))) {
        let name = if method == report.method {
            method.to_string()
        } else {
            format!("{method} ({})", report.method)
        };
        let predicted = report
            .predicted_energy
            .or(report.predicted_cut)
            .or(report.predicted_error)
            .map_or("–".to_owned(), |value| significant(value, 4));
        cells.push(
            [name]
                .into_iter()
                .chain(cost_cells(&report.cost))
                .chain([significant(report.coupling_error, 2), predicted])
                .collect(),
        );
    }
    let refusals =
        rows.iter().filter_map(|row| Some(format!("\n{}", with_flags(row.refusal.as_ref()?))));
    table(&cells) + &refusals.collect::<String>()
}

//! `ionweave score`.

use std::path::PathBuf;

use super::console::Console;
use super::input::consistent_schedule;
use super::simulate::{
    ModelArguments, best_cut_rows, least_energy_rows, ratio_row, row, with_error,
};
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::score::{BitOrder, Counts, Score, score};
use crate::support::error::Result;
use crate::support::units::significant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The schedule that was run, as YAML or JSON
    schedule: PathBuf,
    /// The measured counts, as JSON, a table or a vendor's result file
    counts: PathBuf,
    /// ionweave (ion 0 is the leftmost bit), qiskit (the rightmost) or ionq (the lowest bit of a
    /// decimal number). A vendor's result file has its own
    #[arg(long, value_name = "ORDER", default_value = "ionweave")]
    bit_order: BitOrder,
    #[command(flatten)]
    model: ModelArguments,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let schedule = consistent_schedule(&arguments.schedule, console)?;
    let counts = Counts::load_for(&arguments.counts, &schedule, arguments.bit_order)?;
    console.reader_notes(counts.warnings());
    let score = score(&schedule, &counts, &arguments.model.options(console))?;
    console.notes(&score.notes);
    console.report(&score, || summary(&schedule, &score))
}

fn cut_rows(score: &Score) -> String {
    row("mean cut", with_error(score.mean_cut, score.std_error))
        + &row("random guess", significant(score.random_cut, 6))
        + &ratio_row(score.approximation_ratio, score.max_cut, score.max_cut_proven)
        + &best_cut_rows(&score.best_cut)
}

fn energy_rows(score: &Score) -> String {
    let mut text = row("mean energy", with_error(score.mean_energy, score.energy_std_error));
    let Some((least, best)) = score.min_energy.zip(score.best_energy) else { return text };
    text += &least_energy_rows(score.approximation_ratio, least, score.max_cut_proven);
    let values = score.best_assignment.iter().flatten();
    let values: Vec<String> =
        values.map(|(label, value)| format!("{}={value}", label.escape_debug())).collect();
    text + &row("best energy", significant(best, 6)) + &row("  at", values.join(" "))
}

fn summary(schedule: &Schedule, score: &Score) -> String {
    let by_energy = score.min_energy.is_some() || schedule.program.kind == ProgramKind::Quench;
    let (mut text, has_graph) = (row("shots", score.shots), schedule.program.has_a_graph());
    text.extend(has_graph.then(|| if by_energy { energy_rows(score) } else { cut_rows(score) }));
    if let Some(comparison) = &score.comparison {
        // An energy falls by twice what the cut gains.
        let (label, mean, scale) = match by_energy {
            true => (
                "predicted energy",
                comparison.expected_energy,
                -2.0 * schedule.problem.normalized_by.unwrap_or(1.0),
            ),
            false => ("predicted cut", comparison.expected_cut, 1.0),
        };
        let predicted = with_error(
            mean,
            comparison.expected_std_error.hypot(comparison.model_error) * scale.abs(),
        );
        text += &match has_graph {
            true => row(label, format!("{predicted}, by {}", comparison.engine)),
            false => row("engine", comparison.engine),
        };
        let verdict = if comparison.agrees { "the data agree" } else { "the data DISAGREE" };
        let mut tests = match has_graph {
            true => format!("the mean is off by {:+.1} σ", comparison.mean_sigmas * scale.signum()),
            false => format!("the shots' likelihood is off by {:+.1} σ", comparison.mean_sigmas),
        };
        if let Some(sigmas) = comparison.distribution_sigmas {
            tests += &format!(", the distribution by {:.1} σ", sigmas.max(0.0));
        }
        text += &row("verdict", format!("{verdict} with the prediction: {tests}"));
    }
    text
}

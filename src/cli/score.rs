//! `ionweave score`.

use std::path::PathBuf;

use super::console::{Console, Outcome};
use super::input::consistent_schedule;
use super::simulate::{ModelArguments, best_cut_rows, ratio_row, row, with_error};
use crate::sim::{BitOrder, Counts, Score, score};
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

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let schedule = consistent_schedule(&arguments.schedule, console)?;
    let counts = Counts::load(&arguments.counts, schedule.ions.len(), arguments.bit_order)?;
    console.reader_notes(counts.warnings());
    let score = score(&schedule, &counts, &arguments.model.options(console))?;
    console.notes(&score.notes);
    console.report(&score, || summary(&score))?;
    Ok(Outcome::Done)
}

fn summary(score: &Score) -> String {
    let mut text = row("shots", score.shots)
        + &row("mean cut", with_error(score.mean_cut, score.std_error))
        + &row("random guess", significant(score.random_cut, 6))
        + &ratio_row(score.approximation_ratio, score.max_cut, score.max_cut_proven)
        + &best_cut_rows(&score.best_cut);
    if let Some(comparison) = &score.comparison {
        let predicted = with_error(comparison.expected_cut, comparison.expected_std_error);
        text += &row("predicted cut", format!("{predicted}, by {}", comparison.engine));
        let verdict = if comparison.agrees { "the data agree" } else { "the data DISAGREE" };
        let mut tests = format!("the mean is off by {:+.1} σ", comparison.mean_sigmas);
        if let Some(sigmas) = comparison.distribution_sigmas {
            tests += &format!(", the distribution by {:.1} σ", sigmas.max(0.0));
        }
        text += &row("verdict", format!("{verdict} with the prediction: {tests}"));
    }
    text
}

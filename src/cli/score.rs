//! `ionweave score`.

use std::path::PathBuf;

use super::console::Console;
use super::input::consistent_schedule;
use super::options::apply_set;
use super::simulate::{
    ModelArguments, best_cut_rows, least_energy_rows, own_quantity, ratio_row, row, with_error,
};
use super::summary::table;
use super::sweep::Files;
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::score::{
    BitOrder, Comparison, Counts, CountsOptions, Residual, Score, Threshold, results, score,
};
use crate::study::{ScanScore, ScoredPoint};
use crate::support::error::{Error, Result};
use crate::support::io::Source;
use crate::support::sorting::Sorting;
use crate::support::units::significant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The schedule that was run, as YAML or JSON
    schedule: PathBuf,
    /// The measured counts, as JSON, a table, a vendor's result file, or a control program's results
    counts: PathBuf,
    #[command(flatten)]
    reading: CountsArguments,
    /// Score against another model: override one field of the schedule's device, such as noise.readout_01=0.02. Repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// For a control program's results: a .csv table or an .svg plot of measured against predicted. Repeatable
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    model: ModelArguments,
}

/// How to read a file of counts.
#[derive(clap::Args)]
pub(super) struct CountsArguments {
    /// ionweave (ion 0 is the leftmost bit), qiskit (the rightmost) or ionq (the lowest bit of a decimal number). A
    /// vendor's result file has its own [default: as the file states, else ionweave]
    #[arg(long, value_name = "ORDER")]
    bit_order: Option<BitOrder>,
    /// For photon numbers: an ion that gives more than N is bright
    #[arg(long, value_name = "N")]
    threshold: Option<u64>,
    /// The bit of a bright ion
    #[arg(long, value_name = "BIT", default_value_t = 1, value_parser = clap::value_parser!(u8).range(0..=1), requires = "threshold")]
    bright: u8,
    /// For a scan: read only the counts with this value, or pool all with the value *. The column `dataset` chooses among a
    /// file's arrays. Repeatable
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = condition)]
    conditions: Vec<(String, String)>,
}

fn condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("expected COLUMN=VALUE, such as gamma=0.3")?;
    Ok((column.trim().to_owned(), value.trim().to_owned()))
}

impl CountsArguments {
    pub fn options(&self) -> CountsOptions {
        let threshold =
            self.threshold.map(|photons| Threshold { photons, bright_is_one: self.bright == 1 });
        CountsOptions { bit_order: self.bit_order, threshold, conditions: self.conditions.clone() }
    }
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let mut schedule = consistent_schedule(&arguments.schedule, console)?;
    apply_set(&arguments.set, |key, value| schedule.device.set(key, value))?;
    let (source, options) =
        (Source::load_as(&arguments.counts, None)?, arguments.model.options(console));
    let (ions, reading) = (schedule.ions.len(), arguments.reading.options());
    if results::recognises(&source.text) {
        let measured = results::read(&source, ions, &reading)?;
        console.reader_notes(measured[0].1.warnings());
        let files = Files::plan(&arguments.output, &[&arguments.schedule, &arguments.counts])?;
        let scan = ScanScore::new(&schedule, &measured, &options)?;
        files.write(|out| scan.write_csv(out), |out| scan.write_svg(out))?;
        console.notes(&scan.notes);
        return match &scan.points[..] {
            [only] => console.report(only, || summary(&schedule, &only.score) + &files.summary()),
            _ => console.report(&scan, || scan_summary(&scan) + &files.summary()),
        };
    } else if !arguments.output.is_empty() {
        return Err(Error::input(
            "-o draws the results of a control program, and these are plain counts",
        ));
    }
    let counts = Counts::read(&source, ions, &schedule.ions, &reading)?;
    console.reader_notes(counts.warnings());
    let score = score(&schedule, &counts, &options)?;
    console.notes(&score.notes);
    console.report(&score, || summary(&schedule, &score))
}

fn scan_summary(scan: &ScanScore) -> String {
    let axes = scan.axes();
    let names = axes.iter().map(|it| it.0.escape_debug().to_string());
    let last =
        ["shots".into(), format!("mean {}", scan.quantity), "predicted".into(), "off by".into()];
    let header = Vec::from_iter(["point".into()].into_iter().chain(names).chain(last));
    let line = |(index, it): (usize, &ScoredPoint)| {
        let values = axes.iter().map(|axis| significant(axis.1[index], 4));
        let last = [
            it.score.shots.to_string(),
            with_error(it.measured, it.measured_error),
            it.predicted.map_or("-".into(), |mean| significant(mean, 6)),
            it.sigmas.map_or("-".into(), |sigmas| format!("{sigmas:+.1} σ")),
        ];
        Vec::from_iter([index.to_string()].into_iter().chain(values).chain(last))
    };
    let mut text = table(&header, scan.points.iter().enumerate().map(line));
    if let Some((agrees, sigmas)) = scan.agrees.zip(scan.sigmas) {
        let verdict = if agrees { "agree" } else { "DISAGREE" };
        let spreads = scan
            .points
            .iter()
            .filter_map(|it| it.score.comparison.as_ref()?.distribution_sigmas)
            .reduce(f64::max);
        let spreads = spreads
            .map(|it| format!(", the worst distribution by {:.1} σ", it.max(0.0)))
            .unwrap_or_default();
        text += &format!(
            "the data {verdict} with the prediction: the means together are off by {:.1} σ{spreads}\n",
            sigmas.max(0.0)
        );
    }
    text
}

fn cut_rows(score: &Score) -> String {
    row("mean cut", with_error(score.mean_cut, score.std_error))
        + &corrected_row(score.corrected_cut.zip(score.corrected_std_error))
        + &row("random guess", significant(score.random_cut, 6))
        + &ratio_row(score.approximation_ratio, score.max_cut, score.max_cut_proven)
        + &best_cut_rows(&score.best_cut)
}

fn corrected_row(corrected: Option<(f64, f64)>) -> String {
    corrected
        .map_or_else(String::new, |(mean, error)| row("  before readout", with_error(mean, error)))
}

fn energy_rows(schedule: &Schedule, score: &Score) -> String {
    let (name, sign) = own_quantity(schedule);
    let mut text =
        row(&format!("mean {name}"), with_error(sign * score.mean_energy, score.energy_std_error));
    let corrected_error = score
        .corrected_std_error
        .map(|error| 2.0 * error * schedule.problem.normalized_by.unwrap_or(1.0));
    text += &corrected_row(score.corrected_energy.map(|energy| sign * energy).zip(corrected_error));
    let Some((least, best)) = score.min_energy.zip(score.best_energy) else { return text };
    text += &least_energy_rows(schedule, score.approximation_ratio, least, score.max_cut_proven);
    let values = score.best_assignment.iter().flatten();
    let values: Vec<String> =
        values.map(|(label, value)| format!("{}={value}", label.escape_debug())).collect();
    text + &row(&format!("best {name}"), significant(sign * best, 6))
        + &row("  at", values.join(" "))
}

fn summary(schedule: &Schedule, score: &Score) -> String {
    let by_energy = score.min_energy.is_some() || schedule.program.kind == ProgramKind::Quench;
    let (mut text, has_graph) = (row("shots", score.shots), schedule.program.has_a_graph());
    text.extend(
        has_graph.then(|| if by_energy { energy_rows(schedule, score) } else { cut_rows(score) }),
    );
    if let Some(comparison) = &score.comparison {
        // An energy falls by twice what the cut gains.
        let (name, sign) = own_quantity(schedule);
        let (label, mean, scale) = match by_energy {
            true => (
                format!("predicted {name}"),
                sign * comparison.expected_energy,
                -2.0 * sign * schedule.problem.normalized_by.unwrap_or(1.0),
            ),
            false => ("predicted cut".into(), comparison.expected_cut, 1.0),
        };
        let predicted = with_error(
            mean,
            comparison.expected_std_error.hypot(comparison.model_error) * scale.abs(),
        );
        text += &match has_graph {
            true => row(&label, format!("{predicted}, by {}", comparison.engine)),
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
        for (what, sigmas) in [
            ("the residuals", comparison.residual_sigmas),
            ("the test for a drift", comparison.drift_sigmas),
        ] {
            tests.extend(sigmas.map(|sigmas| format!(", {what} by {:.1} σ", sigmas.max(0.0))));
        }
        text += &row("verdict", format!("{verdict} with the prediction: {tests}"));
        text.extend(comparison.likely_cause.as_ref().map(|cause| row("likeliest cause", cause)));
        text += &residual_table(comparison, schedule.ions.len());
    }
    text
}

/// The residuals as a triangle, or for many ions the largest of them.
fn residual_table(comparison: &Comparison, ions: usize) -> String {
    const MAX_SHOWN_IONS: usize = 16;
    const LARGEST: usize = 10;
    let mut residuals = Vec::from_iter(&comparison.residuals);
    if residuals.is_empty() {
        return String::new();
    } else if ions > MAX_SHOWN_IONS {
        residuals.order_by(|a, b| b.sigmas.abs().total_cmp(&a.sigmas.abs()));
        let line = |it: &Residual| {
            let ions = Vec::from_iter(it.ions.iter().map(usize::to_string)).join(" ");
            vec![
                ions,
                format!("{:+.3}", it.measured),
                format!("{:+.3}", it.predicted),
                format!("{:+.1} σ", it.sigmas),
            ]
        };
        return format!(
            "\nthe largest residuals\n{}",
            table(
                &["ions", "measured", "predicted", "off by"],
                residuals.into_iter().take(LARGEST).map(line)
            )
        );
    }
    let cell = |set: &[usize]| {
        residuals
            .iter()
            .find(|it| it.ions == set)
            .map_or(String::new(), |it| format!("{:+.1}", it.sigmas))
    };
    let line = |ion: usize| {
        let pairs = (0..ions - 1).map(|other| cell(&[other, ion]));
        Vec::from_iter([ion.to_string(), cell(&[ion])].into_iter().chain(pairs))
    };
    let header = Vec::from_iter(
        ["ion".into(), "alone".into()]
            .into_iter()
            .chain((0..ions - 1).map(|it| format!("with {it}"))),
    );
    format!("\nresiduals, in σ\n{}", table(&header, (0..ions).map(line)))
}

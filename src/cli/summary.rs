//! The tables and the compilation summary that the console prints.

use crate::output::objective::with_error;
use crate::pipeline::{Compilable, Cost, Report};
use crate::program::ProgramKind;
use crate::support::io::scalar::joined;
use crate::support::units::{counted, seconds, significant};
use crate::synth::method::Method;

/// Lays out a header and its rows in columns. The first is aligned left, and the others right.
pub(super) fn table(
    header: &[impl ToString],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let header = header.iter().map(ToString::to_string).collect();
    let rows: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match column {
            0 => format!("{cell:<0$}", width(0)),
            _ => format!("{cell:>0$}", width(column)),
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

pub(super) const COST_NAMES: [&str; 4] = ["pulses", "flips", "Ising time T", "duration"];

pub(super) fn cost_cells(cost: &Cost) -> [String; 4] {
    [
        cost.pulses.to_string(),
        cost.flips.to_string(),
        significant(cost.ising_time, 4),
        seconds(cost.duration_s),
    ]
}

pub(super) fn compilation(report: &Report, input: &Compilable, is_analog: bool) -> String {
    let (size, has_graph) = match input {
        Compilable::Graph(input) => (counted(input.graph.edge_count(), "edge"), true),
        Compilable::Circuit(_) | Compilable::Hamiltonian(_) => {
            (counted(report.blocks, "block"), false)
        }
    };
    let program = match report.beta.len() {
        0 if is_analog => "a quench".to_owned(),
        0 if report.program == ProgramKind::Circuit => "a circuit".to_owned(),
        0 if report.program == ProgramKind::Quench => {
            format!("a quench in {}", counted(report.gamma.len(), "step"))
        }
        0 => "one cost block".to_owned(),
        depth => format!("QAOA, {}", counted(depth, "layer")),
    };
    let method = if is_analog { "analog pulses" } else { report.method.name() };
    let compensation = match report.compensation.is_empty() {
        true => String::new(),
        false => format!(" with {}", report.compensation.join(", ")),
    };
    let mut text = format!(
        "{} ions, {} on {}: {program}, by {method}{compensation}\n\n",
        report.ions, size, report.target
    );
    let values =
        |cost: &Cost| [cost.pulses as f64, cost.flips as f64, cost.ising_time, cost.duration_s];
    let mut header = vec!["", method];
    let named = COST_NAMES.iter().zip(cost_cells(&report.cost));
    let mut rows: Vec<_> = named.map(|(name, cell)| vec![name.to_string(), cell]).collect();
    if let Some(baseline) = &report.baseline {
        header.extend(["edge by edge", "ratio"]);
        for (index, (row, cell)) in rows.iter_mut().zip(cost_cells(baseline)).enumerate() {
            let ratio = values(&report.cost)[index] / values(baseline)[index];
            row.extend([cell, if ratio.is_finite() { significant(ratio, 2) } else { "–".into() }]);
        }
    }
    text += &(table(&header, rows) + "\n");
    let list = |angles: &[f64]| joined(angles, |&angle| significant(angle, 4));
    let rounding = match report.rounding_error > 1e-7 {
        true => format!(", of which rounding at most {}", significant(report.rounding_error, 2)),
        false => String::new(),
    };
    let figure = |words: &str, value: Option<f64>, digits: usize| {
        value.map(|value| format!("{words}{}", significant(value, digits)))
    };
    let predicted = |value: Option<f64>, error: Option<f64>| Some(with_error(value?, 4, error?, 2));
    let trotter = match report.trotter_error_is_estimate == Some(true) {
        true => "by a rough estimate, an infidelity of ",
        false => "an infidelity of ",
    };
    // A problem with an energy shows that in place of its cut.
    let predicted_cut = report.predicted_cut.filter(|_| report.predicted_energy.is_none());
    let classical_cut = report.classical_cut.filter(|_| report.classical_energy.is_none());
    let (least, ratio) =
        (significant(report.time_lower_bound, 4), significant(report.time_ratio, 3));
    let least_time = format!("at least {least}; T is {ratio} times that");
    let least_length = |(found_s, least_s): (f64, f64)| {
        format!(
            "at least {}; {} is {} times that",
            seconds(least_s),
            seconds(found_s),
            significant(found_s / least_s, 2)
        )
    };
    let has_least = has_graph && report.time_lower_bound > 0.0;
    let facts = [
        ("γ", (has_graph && report.program != ProgramKind::Quench).then(|| list(&report.gamma))),
        ("Trotter error", figure(trotter, report.trotter_error, 2)),
        ("β", (!report.beta.is_empty()).then(|| list(&report.beta))),
        ("coupling error", Some(significant(report.coupling_error, 3) + &rounding)),
        ("coherent error", figure("", Some(report.coherent_error).filter(|&it| it > 0.0), 2)),
        ("spectral error", figure("", report.spectral_error, 3)),
        ("cut lost", figure("at most ", has_least.then_some(report.cut_loss_bound), 3)),
        ("least exact T", (has_least && report.method != Method::Multitone).then_some(least_time)),
        (
            "shortest pulse",
            report
                .pulse_length_s
                .zip(report.pulse_lower_bound_s)
                .filter(|it| it.1 > 0.0)
                .map(least_length),
        ),
        ("open loops", figure("|α| up to ", report.residual_displacement, 2)),
        ("predicted cut", predicted(predicted_cut, report.predicted_cut_error)),
        ("predicted energy", predicted(report.predicted_energy, report.predicted_energy_error)),
        ("  objective", predicted(report.predicted_objective, report.predicted_energy_error)),
        ("classical cut", figure("", classical_cut, 4)),
        ("classical energy", figure("", report.classical_energy, 4)),
        ("predicted error", figure("about ", report.predicted_error, 2)),
    ];
    text.extend(
        facts.into_iter().filter_map(|(name, fact)| Some(format!("{name:<17}{}\n", fact?))),
    );
    text
}

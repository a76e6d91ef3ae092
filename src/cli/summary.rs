//! Figures laid out for a person.

use crate::pipeline::{Cost, Report};
use crate::program::ProgramKind;
use crate::support::units::{counted, seconds, significant};
use crate::synth::method::Method;

/// Rows in aligned columns: the first to the left, the others to the right.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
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

pub(super) fn compilation(report: &Report, edges: usize) -> String {
    let program = match report.beta.len() {
        0 if report.program == ProgramKind::Quench => {
            format!("a quench in {}", counted(report.gamma.len(), "step"))
        }
        0 => "one cost block".to_owned(),
        1 => "QAOA, 1 layer".to_owned(),
        depth => format!("QAOA, {depth} layers"),
    };
    let cures = match report.compensation.is_empty() {
        true => String::new(),
        false => format!(" with {}", report.compensation.join(", ")),
    };
    let mut text = format!(
        "{} ions, {} on {}: {program}, by {}{cures}\n\n",
        report.ions,
        counted(edges, "edge"),
        report.target,
        report.method
    );
    let values =
        |cost: &Cost| [cost.pulses as f64, cost.flips as f64, cost.ising_time, cost.duration_s];
    let mut rows = vec![vec![String::new(), report.method.to_string()]];
    rows.extend(
        COST_NAMES
            .iter()
            .zip(cost_cells(&report.cost))
            .map(|(name, cell)| vec![(*name).to_owned(), cell]),
    );
    if let Some(baseline) = &report.baseline {
        rows[0].extend(["edge by edge".to_owned(), "ratio".to_owned()]);
        let ratios = values(&report.cost)
            .into_iter()
            .zip(values(baseline))
            .map(|(ours, theirs)| ours / theirs);
        for ((row, cell), ratio) in rows[1..].iter_mut().zip(cost_cells(baseline)).zip(ratios) {
            row.extend([
                cell,
                if ratio.is_finite() { significant(ratio, 2) } else { "–".to_owned() },
            ]);
        }
    }
    text += &(table(&rows) + "\n");
    let list = |angles: &[f64]| {
        angles.iter().map(|&angle| significant(angle, 4)).collect::<Vec<_>>().join(", ")
    };
    let three = |value: f64| significant(value, 3);
    let rounding = match report.rounding_error > 1e-7 {
        true => format!(", of which rounding at most {}", significant(report.rounding_error, 2)),
        false => String::new(),
    };
    let facts = [
        ("γ", (report.program != ProgramKind::Quench).then(|| list(&report.gamma))),
        (
            "Trotter error",
            report.trotter_error_bound.map(|bound| format!("at most {}", significant(bound, 2))),
        ),
        ("β", (!report.beta.is_empty()).then(|| list(&report.beta))),
        ("coupling error", Some(three(report.coupling_error) + &rounding)),
        (
            "coherent error",
            (report.coherent_error > 0.0).then(|| significant(report.coherent_error, 2)),
        ),
        ("spectral error", report.spectral_error.map(three)),
        ("cut lost", Some(format!("at most {}", three(report.cut_loss_bound)))),
        (
            "least exact T",
            Some(format!(
                "at least {}; T is {} times that",
                significant(report.time_lower_bound, 4),
                three(report.time_ratio)
            ))
            .filter(|_| report.method != Method::Multitone),
        ),
        (
            "open loops",
            report
                .residual_displacement
                .map(|alpha| format!("|α| up to {}", significant(alpha, 2))),
        ),
        (
            "predicted cut",
            report
                .predicted_cut
                .filter(|_| report.predicted_energy.is_none())
                .map(|cut| format!("about {}", significant(cut, 4))),
        ),
        (
            "predicted energy",
            report.predicted_energy.map(|energy| format!("about {}", significant(energy, 4))),
        ),
        (
            "classical cut",
            report
                .classical_cut
                .filter(|_| report.classical_energy.is_none())
                .map(|cut| significant(cut, 4)),
        ),
        ("classical energy", report.classical_energy.map(|energy| significant(energy, 4))),
        (
            "predicted error",
            report.predicted_error.map(|error| format!("about {}", significant(error, 2))),
        ),
    ];
    text.extend(
        facts.into_iter().filter_map(|(name, fact)| Some(format!("{name:<17}{}\n", fact?))),
    );
    text
}

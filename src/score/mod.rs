//! Scores measured counts, and compares them with the prediction.

mod arrays;
mod bits;
mod causes;
mod columns;
mod comparison;
mod counts;
mod file;
mod histogram;
mod json;
mod likelihood;
pub(crate) mod moments;
mod options;
mod pearson;
mod photons;
mod records;
mod residuals;
pub(crate) mod results;
mod settings;
mod statements;
mod table;
mod tree;
mod vendors;

use std::collections::BTreeMap;

use serde::Serialize;

pub use bits::BitOrder;
pub use comparison::Comparison;
pub use counts::Counts;
pub use options::{CountsOptions, Threshold};
pub(crate) use pearson::{AGREEMENT_SIGMAS, as_normal};
pub use residuals::Residual;

use crate::device::Readout;
use crate::graph::ProblemKind;
use crate::qaoa::maxcut;
use crate::schedule::Schedule;
use crate::sim::engines::Estimate;
use crate::sim::options::{Engine, SimulateOptions};
use crate::sim::results::energy::{energy_of, is_ising, random_cut, ratio, value_of};
use crate::sim::results::result::BestCut;
use crate::support::error::{Error, ErrorKind, Result};
use moments::spin;

/// The score of measured counts.
///
/// Cuts are in the weights of the schedule's `problem`; with fields a cut stands for
/// `Σc/2 − (Σ c ZZ + Σ h Z)/2`. Energies are in the user's own units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The number of shots.
    pub shots: u64,
    /// The mean value of the measured cuts.
    pub mean_cut: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The mean cut before the readout, corrected for the device's readout errors. It is left out if there are none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corrected_cut: Option<f64>,
    /// Its standard error from the shots. The readout errors are taken as exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corrected_std_error: Option<f64>,
    /// The energy that goes with `corrected_cut`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corrected_energy: Option<f64>,
    /// The expected cut of a random guess.
    pub random_cut: f64,
    /// The value of the best cut known.
    pub max_cut: f64,
    /// Whether no cut is better than `max_cut`.
    pub max_cut_proven: bool,
    /// `mean_cut / max_cut`, unless no cut has a positive value. For an Ising problem or a QUBO it
    /// is the share of the way from a random guess's energy to `min_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approximation_ratio: Option<f64>,
    /// The best cut that was measured.
    pub best_cut: BestCut,
    /// The mean energy of the shots.
    pub mean_energy: f64,
    /// Its standard error.
    pub energy_std_error: f64,
    /// For an Ising problem or a QUBO: the energy that goes with `max_cut`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_energy: Option<f64>,
    /// For an Ising problem or a QUBO: the least energy that was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_energy: Option<f64>,
    /// For an objective to maximise: its mean over the shots, the negative of `mean_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_objective: Option<f64>,
    /// For an objective to maximise: its greatest value known, the negative of `min_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_objective: Option<f64>,
    /// For an objective to maximise: its value in the best shot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_objective: Option<f64>,
    /// The value of each variable in that shot, by its label: a spin ±1, or a QUBO's bit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_assignment: Option<BTreeMap<String, i8>>,
    /// The data against the prediction, unless no engine can simulate the schedule.
    #[serde(flatten)]
    pub comparison: Option<Comparison>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

/// Scores measured counts, and tests them against what `options` predicts for the schedule.
///
/// # Errors
/// If the counts are for another number of ions, and as [`simulate`](crate::sim::simulate). If
/// [`Engine::Auto`] finds no engine, the counts are still scored.
pub fn score(schedule: &Schedule, counts: &Counts, options: &SimulateOptions) -> Result<Score> {
    schedule.ensure_consistent()?;
    let (ions, problem) = (schedule.ions.len(), &schedule.problem);
    if counts.ions != ions {
        let bits = counts.ions;
        return Err(Error::input(format!(
            "the counts have {bits} bits, and the schedule {ions} ions"
        )));
    }
    let cuts: Vec<f64> = counts.iter().map(|(bits, _)| value_of(problem, bits)).collect();
    let measured = counts.mean(&cuts);
    let best_cut = BestCut::among(schedule, counts.iter().map(|(bits, _)| bits).zip(cuts))
        .ok_or_else(|| Error::input("the counts hold no shot"))?;
    let mut notes = counts.notes.clone();
    let comparison = match comparison::compare(schedule, counts, options, &mut notes) {
        Err(reason) if options.engine == Engine::Auto && reason.kind() == ErrorKind::Limit => {
            notes.push(format!("there is no prediction, since {}", reason.message()));
            None
        }
        other => Some(other?),
    };
    let found = maxcut::solve_with_fields(ions, &problem.edges, &problem.fields, options.seed);
    let max_cut = found.value.max(best_cut.value);
    let corrected = corrected_cut(schedule, counts).filter(|_| !options.noiseless);
    Ok(Score {
        shots: counts.shots(),
        mean_cut: measured.mean,
        std_error: measured.std_error(),
        corrected_cut: corrected.map(|it| it.mean),
        corrected_std_error: corrected.map(Estimate::std_error),
        corrected_energy: corrected.map(|it| energy_of(problem, it.mean)),
        random_cut: random_cut(&problem.edges),
        max_cut,
        max_cut_proven: found.proven,
        approximation_ratio: ratio(problem, measured.mean, max_cut),
        mean_energy: energy_of(problem, measured.mean),
        energy_std_error: 2.0 * measured.std_error() * problem.normalized_by.unwrap_or(1.0),
        min_energy: is_ising(problem).then(|| energy_of(problem, max_cut)),
        best_energy: is_ising(problem).then(|| energy_of(problem, best_cut.value)),
        mean_objective: problem.objective(energy_of(problem, measured.mean)),
        max_objective: problem.objective(energy_of(problem, max_cut)),
        best_objective: problem.objective(energy_of(problem, best_cut.value)),
        best_assignment: is_ising(problem).then(|| assignment(&best_cut, problem.kind)),
        best_cut,
        comparison,
        notes,
    })
}

fn assignment(best: &BestCut, kind: ProblemKind) -> BTreeMap<String, i8> {
    let values = if kind == ProblemKind::Qubo { [0, 1] } else { [1, -1] };
    let sides = best.sides.iter().zip(values);
    sides.flat_map(|(side, value)| side.iter().map(move |label| (label.clone(), value))).collect()
}

/// The mean cut that the ions had before they were read, from spins that are corrected for each ion's readout errors.
fn corrected_cut(schedule: &Schedule, counts: &Counts) -> Option<Estimate> {
    let (problem, ions) = (&schedule.problem, 0..counts.ions);
    let readouts = Vec::from_iter(ions.clone().map(|ion| schedule.device.noise.readout(ion)));
    let has_errors = readouts.iter().any(|it| *it != Readout::default())
        && readouts.iter().all(|it| it.contrast() != 0.0);
    let value = |bits: &str| {
        let spins = Vec::from_iter(
            ions.clone()
                .map(|ion| (spin(bits, ion) - readouts[ion].offset()) / readouts[ion].contrast()),
        );
        let of_edges: f64 =
            problem.edges.iter().map(|&(u, v, weight)| weight * (1.0 - spins[u] * spins[v])).sum();
        (of_edges
            - problem.fields.iter().zip(&spins).map(|(field, spin)| field * spin).sum::<f64>())
            / 2.0
    };
    let applies = has_errors && schedule.program.has_a_graph() && schedule.program.is_measured();
    applies.then(|| counts.mean(&Vec::from_iter(counts.iter().map(|(bits, _)| value(bits)))))
}

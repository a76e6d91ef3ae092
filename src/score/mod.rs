//! Scores measured counts, and compares them with the prediction.

mod bits;
mod counts;
mod file;
mod json;
mod likelihood;
pub(crate) mod results;
mod table;
mod tree;

use std::collections::BTreeMap;

use serde::Serialize;

pub use bits::BitOrder;
pub use counts::Counts;
pub use results::Threshold;

use crate::graph::ProblemKind;
use crate::qaoa::maxcut;
use crate::schedule::Schedule;
use crate::sim::engines::Estimate;
use crate::sim::job::Job;
use crate::sim::options::{Engine, SimulateOptions};
use crate::sim::results::energy::{cut_spread, energy_of, is_ising, random_cut, ratio, value_of};
use crate::sim::results::outcomes::{Distribution, bit_string};
use crate::sim::results::result::BestCut;
use crate::sim::results::uncertainty::Uncertainty;
use crate::support::error::{Error, ErrorKind, Result};

/// Data agree with the prediction while each test stays within this many standard deviations.
pub(crate) const AGREEMENT_SIGMAS: f64 = 3.0;
/// The least expected count in a bin of the χ² test.
const MIN_EXPECTED_COUNT: f64 = 10.0;
/// The most ions for which the whole distribution is tested.
const MAX_TESTED_IONS: usize = 20;

/// A prediction that cannot be trusted at all is given this divergence, which keeps the test finite.
const MAX_DIVERGENCE: f64 = 1e6;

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
    /// The value of each variable in that shot, by its label: a spin ±1, or a QUBO's bit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_assignment: Option<BTreeMap<String, i8>>,
    /// The data against the prediction, unless no engine can simulate the schedule.
    #[serde(flatten)]
    pub comparison: Option<Comparison>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

/// Measured counts against the simulator's prediction.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The engine that made the prediction.
    pub engine: Engine,
    /// The predicted mean cut.
    pub expected_cut: f64,
    /// The standard error of the prediction from sampling; 0 if nothing was sampled.
    pub expected_std_error: f64,
    /// The standard uncertainty of the prediction from whatever was estimated or truncated; 0 if nothing was.
    pub model_error: f64,
    /// The predicted mean energy.
    pub expected_energy: f64,
    /// How many standard deviations the measured mean cut lies above the predicted one. A circuit or a Pauli sum
    /// has no cut, and the predicted probability of each shot takes its place.
    pub mean_sigmas: f64,
    /// Pearson's χ² test of the counts of all bit strings, in standard deviations. It needs exact
    /// probabilities and enough shots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distribution_sigmas: Option<f64>,
    /// Whether each test stays within three standard deviations.
    pub agrees: bool,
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
    let measured = mean_cut(counts, &cuts);
    let best_cut = BestCut::among(schedule, counts.iter().map(|(bits, _)| bits).zip(cuts))
        .ok_or_else(|| Error::input("the counts hold no shot"))?;
    let mut notes = counts.notes.clone();
    let comparison = match compare(schedule, counts, measured, options, &mut notes) {
        Err(reason) if options.engine == Engine::Auto && reason.kind() == ErrorKind::Limit => {
            notes.push(format!("there is no prediction, since {}", reason.message()));
            None
        }
        other => Some(other?),
    };
    let found = maxcut::solve_with_fields(ions, &problem.edges, &problem.fields, options.seed);
    let max_cut = found.value.max(best_cut.value);
    Ok(Score {
        shots: counts.shots(),
        mean_cut: measured.mean,
        std_error: measured.std_error(),
        random_cut: random_cut(&problem.edges),
        max_cut,
        max_cut_proven: found.proven,
        approximation_ratio: ratio(problem, measured.mean, max_cut),
        mean_energy: energy_of(problem, measured.mean),
        energy_std_error: 2.0 * measured.std_error() * problem.normalized_by.unwrap_or(1.0),
        min_energy: is_ising(problem).then(|| energy_of(problem, max_cut)),
        best_energy: is_ising(problem).then(|| energy_of(problem, best_cut.value)),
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

fn mean_cut(counts: &Counts, cuts: &[f64]) -> Estimate {
    Estimate::weighted(cuts.iter().zip(counts.iter()).map(|(&cut, (_, count))| (cut, count as f64)))
}

fn compare(
    schedule: &Schedule,
    counts: &Counts,
    measured: Estimate,
    options: &SimulateOptions,
    notes: &mut Vec<String>,
) -> Result<Comparison> {
    // Without a cut, the counts can only be tested by their probabilities.
    let has_cut = schedule.program.has_a_graph();
    let job = Job::new(
        schedule,
        &SimulateOptions { probabilities: options.probabilities || !has_cut, ..options.clone() },
    )?;
    let prediction = job.run()?;
    notes.extend(job.notes(&prediction));
    let (ions, problem, shots) = (counts.ions, &schedule.problem, counts.shots() as f64);
    let uncertainty = Uncertainty::of(&job, &prediction);
    notes.extend(uncertainty.note);
    let exact =
        prediction.samples.is_none() && ions <= MAX_TESTED_IONS && counts.shared_error.is_none();
    let distribution = prediction.distribution.as_ref().filter(|_| exact);
    // A few shots say little about their own variance, so that of a random guess is a lower bound.
    let guessed = cut_spread(problem).powi(2) / shots;
    let variance = if shots < 30.0 { measured.variance.max(guessed) } else { measured.variance };
    let of_model = uncertainty.cut.hypot(counts.shared_error.unwrap_or(0.0));
    let spread = (variance + prediction.cut.variance + guessed / shots).sqrt().hypot(of_model);
    let test = |counts: &Counts, mean: f64| {
        let mean_sigmas = match prediction.distribution.as_ref().filter(|_| !has_cut) {
            Some(predicted) => likelihood::sigmas(
                counts,
                predicted,
                uncertainty.divergence.min(MAX_DIVERGENCE),
                prediction.samples,
            ),
            None => (mean - prediction.cut.mean) / spread,
        };
        let distribution_sigmas =
            distribution.and_then(|exact| pearson(counts, exact, uncertainty.divergence));
        let worst = mean_sigmas.abs().max(distribution_sigmas.unwrap_or(0.0));
        (mean_sigmas, distribution_sigmas, worst <= AGREEMENT_SIGMAS)
    };
    let (mean_sigmas, distribution_sigmas, agrees) = test(counts, measured.mean);
    if !agrees {
        let mirrored = Counts::new(counts.iter(), ions, BitOrder::Qiskit)?;
        let cuts: Vec<f64> = mirrored.iter().map(|(bits, _)| value_of(problem, bits)).collect();
        if test(&mirrored, mean_cut(&mirrored, &cuts).mean).2 {
            notes
                .push("the counts agree with their bits reversed: check option `bit_order`".into());
        }
    }
    Ok(Comparison {
        engine: job.engine,
        expected_cut: prediction.cut.mean,
        expected_std_error: prediction.cut.std_error(),
        model_error: uncertainty.cut,
        expected_energy: energy_of(problem, prediction.cut.mean),
        mean_sigmas,
        distribution_sigmas,
        agrees,
    })
}

/// Pearson's χ² as a normal deviate, after Wilson and Hilferty. Bit strings are binned in the order
/// of their probability, so that every bin expects enough shots. If the prediction may be off by a
/// `divergence`, χ² is noncentral, and is matched to a scaled central one after Patnaik.
fn pearson(counts: &Counts, distribution: &Distribution, divergence: f64) -> Option<f64> {
    let (ions, shots) = (counts.ions, counts.shots() as f64);
    let mut indices: Vec<usize> = (0..1 << ions).collect();
    indices.sort_by(|&a, &b| distribution.get(b).total_cmp(&distribution.get(a)));
    let (mut bins, mut open) = (Vec::<[f64; 2]>::new(), [0.0; 2]);
    for index in indices {
        open[0] += shots * distribution.get(index);
        open[1] += counts.get(&bit_string(index, ions)) as f64;
        if open[0] >= MIN_EXPECTED_COUNT {
            bins.push(std::mem::take(&mut open));
        }
    }
    let last = bins.last_mut()?;
    *last = [last[0] + open[0], last[1] + open[1]];
    let freedom = bins.len() as f64 - 1.0;
    let chi_squared: f64 =
        bins.iter().map(|[expected, seen]| (seen - expected).powi(2) / expected).sum();
    let mean = freedom + shots * divergence.min(MAX_DIVERGENCE);
    (freedom > 0.0).then(|| as_normal(chi_squared, freedom, mean))
}

/// A χ² of so many degrees of freedom and with this expected value, as a normal deviate.
pub(crate) fn as_normal(chi_squared: f64, freedom: f64, mean: f64) -> f64 {
    let variance = 2.0 * (2.0 * mean - freedom) / (9.0 * mean * mean);
    ((chi_squared / mean).cbrt() - 1.0 + variance) / variance.sqrt()
}

//! Testing measured counts against the prediction.

use serde::Serialize;

use super::bits::BitOrder;
use super::causes::Suspects;
use super::counts::Counts;
use super::likelihood;
use super::pearson::{self, AGREEMENT_SIGMAS};
use super::residuals::{Expected, Residual, Residuals};
use crate::schedule::Schedule;
use crate::sim::job::Job;
use crate::sim::options::{Engine, SimulateOptions};
use crate::sim::results::energy::{cut_spread, energy_of, value_of};
use crate::sim::results::uncertainty::Uncertainty;
use crate::support::error::Result;

/// The most ions for which the whole distribution is tested.
const MAX_TESTED_IONS: usize = 20;
/// A prediction that cannot be trusted at all is given this divergence, which keeps the test finite.
const MAX_DIVERGENCE: f64 = 1e6;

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
    /// The test of all `residuals` together, in standard deviations. It needs 30 shots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual_sigmas: Option<f64>,
    /// By how many standard deviations the counts lean towards a drift of the modes, up or down. It needs a drive on modes,
    /// and a prediction that is quick.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift_sigmas: Option<f64>,
    /// Whether each test stays within three standard deviations.
    pub agrees: bool,
    /// If the data disagree: the likeliest cause, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub likely_cause: Option<String>,
    /// The mean spin of each ion, and then of each pair, against the prediction. Above 20 ions, and under an engine that
    /// gives no bit strings, the pairs are those that the program couples.
    pub residuals: Vec<Residual>,
}

/// The tests that need only the prediction, in standard deviations.
struct Tests {
    mean: f64,
    distribution: Option<f64>,
    residuals: Option<f64>,
}

impl Tests {
    fn pass(&self) -> bool {
        self.distribution.into_iter().chain(self.residuals).fold(self.mean.abs(), f64::max)
            <= AGREEMENT_SIGMAS
    }
}

/// The mistakes in recording counts that can be undone: whether the bits are reversed, whether 0 and 1 are exchanged, and
/// what to tell the user.
const MISTAKES: [(bool, bool, &str); 3] = [
    (true, false, "the counts agree with their bits reversed: check option `bit_order`"),
    (false, true, "the counts agree when 0 and 1 are exchanged: check which state is bright"),
    (
        true,
        true,
        "the counts agree with their bits reversed and 0 and 1 exchanged: check option `bit_order`, and which state is bright",
    ),
];

fn undone(counts: &Counts, is_reversed: bool, is_exchanged: bool) -> Result<Counts> {
    let bit = |bit: char| if (bit == '1') != is_exchanged { '1' } else { '0' };
    let outcomes =
        counts.iter().map(|(bits, count)| (String::from_iter(bits.chars().map(bit)), count));
    Counts::new(
        outcomes,
        counts.ions,
        if is_reversed { BitOrder::Qiskit } else { BitOrder::Ionweave },
    )
}

pub(super) fn compare(
    schedule: &Schedule,
    counts: &Counts,
    options: &SimulateOptions,
    notes: &mut Vec<String>,
) -> Result<Comparison> {
    // Without a cut, the counts can only be tested by their probabilities, or else by their residuals.
    let has_cut = schedule.program.has_a_graph();
    let job = Job::for_scoring(schedule, options)?;
    let prediction = job.run()?;
    notes.extend(job.notes(&prediction));
    let (ions, problem, shots) = (counts.ions, &schedule.problem, counts.shots() as f64);
    let uncertainty = Uncertainty::of(&job, &prediction);
    let divergence = uncertainty.divergence.min(MAX_DIVERGENCE);
    let is_exact =
        prediction.samples.is_none() && ions <= MAX_TESTED_IONS && counts.shared_error.is_none();
    let cut_of = |counts: &Counts| {
        counts.mean(&Vec::from_iter(counts.iter().map(|(bits, _)| value_of(problem, bits))))
    };
    // A few shots say little about their own variance, so that of a random guess is a lower bound.
    let (guessed, measured) = (cut_spread(problem).powi(2) / shots, cut_of(counts));
    let variance = if shots < 30.0 { measured.variance.max(guessed) } else { measured.variance };
    let of_model =
        uncertainty.cut.hypot(counts.shared_error.unwrap_or(0.0)).hypot(prediction.cut.std_error());
    let spread = (variance + guessed / shots).sqrt().hypot(of_model);
    let relative = if has_cut {
        of_model / cut_spread(problem)
    } else {
        uncertainty.relative_to_spread(&prediction)
    };
    let relative = (relative.powi(2) + uncertainty.coherent.min(MAX_DIVERGENCE) / ions as f64)
        .sqrt()
        .max(2.0 * prediction.term_error);
    let (mean, samples) = (prediction.cut, prediction.samples);
    let residuals = Residuals::new(schedule, &prediction, relative, divergence / ions as f64);
    let expected = Expected::new(&residuals.sets, ions, prediction);
    let test = |counts: &Counts| Tests {
        mean: match expected.distribution.as_ref().filter(|_| !has_cut) {
            Some(predicted) => likelihood::sigmas(counts, predicted, divergence, samples),
            None if has_cut => (cut_of(counts).mean - mean.mean) / spread,
            None => 0.0,
        },
        distribution: expected
            .distribution
            .as_ref()
            .filter(|_| is_exact)
            .and_then(|it| pearson::sigmas(counts, it, divergence)),
        residuals: residuals.sigmas(counts, &expected.means),
    };
    let (tests, suspects) = (
        test(counts),
        Suspects { job: &job, counts, residuals: &residuals, expected: &expected, is_exact },
    );
    let drift_sigmas = suspects.drift_sigmas()?;
    let agrees = tests.pass() && drift_sigmas.is_none_or(|sigmas| sigmas <= AGREEMENT_SIGMAS);
    let mut likely_cause = None;
    for (is_reversed, is_exchanged, words) in MISTAKES.into_iter().filter(|_| !tests.pass()) {
        let mended = undone(counts, is_reversed, is_exchanged)?;
        if likely_cause.is_none() && suspects.prefers(&mended) && test(&mended).pass() {
            notes.push(words.into());
            likely_cause = Some(words.to_owned());
        }
    }
    if !agrees && likely_cause.is_none() {
        likely_cause = Some(suspects.likeliest()?);
    }
    notes.extend(uncertainty.note);
    Ok(Comparison {
        engine: job.engine,
        expected_cut: mean.mean,
        expected_std_error: mean.std_error(),
        model_error: uncertainty.cut,
        expected_energy: energy_of(problem, mean.mean),
        mean_sigmas: tests.mean,
        distribution_sigmas: tests.distribution,
        residual_sigmas: tests.residuals,
        drift_sigmas,
        agrees,
        likely_cause,
        residuals: residuals.each(counts, &expected.means),
    })
}

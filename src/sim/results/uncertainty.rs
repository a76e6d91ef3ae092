//! How far a prediction may be off, through whatever its engine has estimated or left out.
//!
//! A coherent error of infidelity p has the amplitude √p, so it moves a mean by about √p times the
//! observable's spread, either up or down. A random error moves it in proportion to p. The factors below
//! were fitted to the exact engines on random jobs. `benches/error_bars.py` checks them on others.

use super::energy::{cut_spread, random_cut};
use crate::device::Axis;
use crate::schedule::{Event, Ions, Op, Schedule};
use crate::sim::engines::Prediction;
use crate::sim::job::Job;
use crate::sim::model::{Detail, Evolution, Modes};
use crate::support::units::significant;
use crate::verify::Cause;

/// The error of the cut from estimated turns, as a share of `√Σ(amplitude × local spread)²` over the ions.
const OF_TURN_AMPLITUDES: f64 = 0.65;
/// The same if no flip is about the mixer's axis. The errors of other flips change sign when all
/// spins do, so they move the cut to first order only through fields or the starting state.
const OF_ODD_TURN_AMPLITUDES: f64 = 0.3;
/// Their error of second order, as a share of what the estimate takes off the gain.
const OF_TURN_LOSS: f64 = 0.3;
/// The error from a random effect that is estimated or left out, as a share of its loss.
const OF_RANDOM_LOSS: f64 = 1.0;
/// The error from a coherent effect that is left out, as a share of its amplitude times the spread: for
/// laser pulses, and for a coupling that runs during rotations.
const OF_OMITTED_AMPLITUDE: (f64, f64) = (0.8, 0.2);
/// An infidelity that is left out is named, and taken off the fidelity, from this size on.
const NOTABLE: f64 = 1e-3;

pub(crate) struct Uncertainty {
    /// The standard uncertainty of the expected cut.
    pub cut: f64,
    /// About the greatest χ² divergence of the true distribution from the predicted one.
    pub divergence: f64,
    /// The part of it that comes from coherent errors.
    pub coherent: f64,
    /// The factor on the fidelity from what the engine leaves out.
    pub kept_fidelity: f64,
    pub note: Option<String>,
}

/// The errors of the pulses that a job does not model, each with its infidelity exponent.
fn omitted(job: &Job) -> Vec<(Cause, f64)> {
    let (model, device) = (&job.model, &job.evolution.schedule.device);
    let is_estimated = model.detail == Some(Detail::Estimated);
    let has_lasers = device.has_carrier() && model.modes != Modes::Integrated;
    if !(has_lasers || (is_estimated && device.couples_during_rotations())) {
        return Vec::new();
    }
    let unless_estimated =
        |all: f64| if is_estimated { all - job.evolution.estimated.turns } else { 0.0 };
    let exponent = |cause: Cause| {
        let all = job.pulse_errors().alone[cause];
        match cause {
            Cause::OpenLoops | Cause::Carrier if model.modes == Modes::Ignored => all,
            Cause::Carrier | Cause::RunningCoupling => unless_estimated(all),
            Cause::PhaseBetweenLoops if model.modes == Modes::Traced => 0.0,
            Cause::ThermalSpread if model.noise.mean_phonons == 0.0 => 0.0,
            Cause::OpenLoops | Cause::FinalTurn | Cause::UnevenField => 0.0,
            Cause::PhaseBetweenLoops
            | Cause::CarrierOnForce
            | Cause::ThermalSpread
            | Cause::WideLoops
            | Cause::HigherSidebands
            | Cause::FieldOnLoops
            | Cause::Unverified => all,
        }
    };
    Cause::ALL.into_iter().map(|cause| (cause, exponent(cause))).filter(|it| it.1 > 0.0).collect()
}

/// `√Σ(amplitude × spread)²`, where an ion's spread is that of its own terms of the cut.
fn spread_by_turns(evolution: &Evolution) -> f64 {
    let problem = &evolution.schedule.problem;
    let amplitude = |ion: usize| evolution.turn_amplitudes.get(ion).map_or(0.0, |it| it.min(1.0));
    let edges =
        problem.edges.iter().map(|&(u, v, weight)| weight * amplitude(u).hypot(amplitude(v)));
    let fields = problem.fields.iter().zip(0..).map(|(field, ion)| field * amplitude(ion));
    edges.chain(fields).fold(0.0, f64::hypot) / 2.0
}

/// Whether there are addressed flips, and none is about the lab axis that stands for the mixer's in a block.
fn has_only_odd_flips(schedule: &Schedule) -> bool {
    let mixer = if schedule.device.axis == Axis::X { Axis::Z } else { Axis::X };
    let addressed = |event: &Event| match &event.op {
        Op::Flip { ions: Ions::List(_), axis, .. } => Some(*axis),
        Op::Flip { .. } | Op::Rotate { .. } | Op::Ising(_) | Op::Measure => None,
    };
    let mut axes = schedule.events.iter().filter_map(addressed).peekable();
    axes.peek().is_some() && axes.all(|axis| axis != mixer)
}

/// The chance of an error that goes with an infidelity exponent.
fn chance(exponent: f64) -> f64 {
    -(-exponent).exp_m1()
}

impl Uncertainty {
    /// A rough standard uncertainty of any mean, as a share of its spread over all bit strings.
    pub fn relative_to_spread(&self, prediction: &Prediction) -> f64 {
        let of_samples = prediction.samples.map_or(0.0, |count| (count as f64).recip());
        (OF_OMITTED_AMPLITUDE.0.powi(2) * chance(self.divergence / 4.0) + of_samples)
            .sqrt()
            .hypot(prediction.term_error)
    }

    pub fn of(job: &Job, prediction: &Prediction) -> Self {
        let (evolution, omitted) = (&job.evolution, omitted(job));
        let (problem, estimated) = (&evolution.schedule.problem, evolution.estimated);
        let (spread, ions) = (cut_spread(problem), evolution.ions as f64);
        let gain = (prediction.cut.mean - random_cut(&problem.edges)).abs();
        // Errors on all ions with this exponent in all change a correlation by about this much.
        let loss = |exponent: f64| gain.hypot(spread) * chance(8.0 / 3.0 * exponent / ions);
        let is_random = |cause: Cause| {
            matches!(
                cause,
                Cause::ThermalSpread
                    | Cause::OpenLoops
                    | Cause::HigherSidebands
                    | Cause::FieldOnLoops
            )
        };
        let sum = |random: bool| -> f64 {
            omitted.iter().filter(|it| is_random(it.0) == random).map(|it| it.1).sum()
        };
        let (coherent, left_out) = (sum(false), sum(true) + sum(false));
        let random = sum(true) + estimated.motion + prediction.leak.unwrap_or(0.0);
        let (of_lasers, of_running) = OF_OMITTED_AMPLITUDE;
        let of_omitted =
            if evolution.schedule.device.has_carrier() { of_lasers } else { of_running };
        let of_turns = if has_only_odd_flips(evolution.schedule) {
            OF_ODD_TURN_AMPLITUDES
        } else {
            OF_TURN_AMPLITUDES
        };
        let parts = [
            of_turns * spread_by_turns(evolution),
            OF_TURN_LOSS * loss(estimated.turns + coherent),
            OF_RANDOM_LOSS * loss(random),
            of_omitted * spread * chance(coherent).sqrt(),
            prediction.quadrature_error,
        ];
        let worst =
            omitted.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| left_out >= NOTABLE);
        let is_counted = worst.is_some() && job.model.modes != Modes::Ignored;
        let in_phase: f64 = evolution.turn_amplitudes.iter().map(|it| it * it).sum();
        Self {
            cut: Some(parts.into_iter().fold(0.0, f64::hypot)).filter(|&it| it > 1e-9 * spread).unwrap_or(0.0),
            divergence: 4.0 * (in_phase + coherent) + random,
            coherent: 4.0 * (in_phase + coherent),
            kept_fidelity: if is_counted { (-left_out).exp() } else { 1.0 },
            note: worst.map(|(cause, _)| {
                format!(
                    "the engine leaves out errors that cost about {} of the fidelity, mostly through {}; they count only in {}the model error",
                    significant(chance(left_out), 2),
                    cause.name(),
                    if is_counted { "the fidelity and " } else { "" }
                )
            }),
        }
    }
}

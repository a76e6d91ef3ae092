//! The `statevector` engine: a pure state, with coherent errors as its only noise.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::register::{Register, overlap};
use super::shot::{Shot, State};
use super::{Estimate, Plan, Prediction, Request, Simulator, ensure_ions, limit_work};
use crate::device::{Device, Noise};
use crate::sim::kernel::{Amplitudes, series};
use crate::sim::model::{Channel, Evolution, Model, Modes, Pulse, Step, stages};
use crate::sim::options::Engine;
use crate::sim::results::outcomes::Distribution;
use crate::support::error::Result;

pub(crate) const MAX_IONS: usize = 28;

/// The bytes of one amplitude, and of one bit string with its probability among the results.
const BYTES_PER_AMPLITUDE: f64 = 16.0;
const BYTES_PER_RESULT: f64 = 160.0;
/// Reading out the final state costs as much as this many sweeps.
pub(super) const READOUT_SWEEPS: f64 = 0.5;
/// The nanoseconds of one sweep: for each amplitude and ion, beyond the first nanosecond for each
/// amplitude, and for the phase of each pair of ions.
const NS_PER_AMPLITUDE_AND_ION: f64 = 0.15;
const NS_PER_PAIR: f64 = 20.0;
/// The nanoseconds to defer one step on one ion.
const NS_PER_ION_STEP: f64 = 4.0;

pub(super) struct Statevector;

impl Simulator for Statevector {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        let engine = Engine::Statevector;
        let bytes = state_bytes(evolution.ions) * states_in_memory(evolution, request);
        ensure_ions(engine, MAX_IONS, evolution.ions, bytes)?;
        let work = limit_work(engine, work(evolution, READOUT_SWEEPS, false)?)?;
        Ok(Plan { engine, work, sampling_work: None, bytes, run })
    }

    fn model(&self, device: &Device, noise: &Noise) -> Model {
        let mut model = Model::new(device, noise, Modes::Ignored);
        let dissipative = noise.ion_keys().map(|(key, common, each)| {
            each.unwrap_or(&[common]).iter().any(|&value| value > 0.0).then_some(key)
        });
        let reason = "`statevector` is noiseless, and option `engine=auto` is not";
        model.note_left_out(&dissipative, reason);
        if device.has_carrier() {
            let note = "`statevector` leaves out open loops and what the carrier leaves";
            model.notes.push(note.into());
        }
        model.noise = Noise {
            power_sigma: noise.power_sigma,
            field_offset_hz: noise.field_offset_hz,
            field_sigma_hz: noise.field_sigma_hz,
            over_rotation: noise.over_rotation,
            crosstalk: noise.crosstalk,
            stark_shift_hz: model.noise.stark_shift_hz,
            ..Noise::default()
        };
        model
    }

    fn suits_auto(&self, evolution: &Evolution, _: &Request) -> bool {
        !evolution.dissipates
    }
}

/// The bytes of one state.
pub(super) fn state_bytes(ions: usize) -> f64 {
    BYTES_PER_AMPLITUDE * (ions as f64).exp2()
}

/// The memory of a run, in states. A table of real numbers counts as half a state.
pub(super) fn states_in_memory(evolution: &Evolution, request: &Request) -> f64 {
    let has_field = evolution.has_field() || evolution.noise.field_sigma_hz > 0.0;
    let needs_series = evolution.transverse && (evolution.is_pumped() || has_field);
    1.0 + f64::from(request.fidelity)
        + 2.5 * f64::from(needs_series)
        + 0.5 * f64::from(request.correlations)
        + 0.5 * f64::from(request.for_report && evolution.kept_fidelity < 1.0)
        + BYTES_PER_RESULT / BYTES_PER_AMPLITUDE * f64::from(request.probabilities)
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let state = play(evolution, request)?;
    let fidelity = ideal_state(evolution, request)?.map(|ideal| overlap(&ideal, &state));
    let state = Distribution::State(state);
    if evolution.kept_fidelity == 1.0 {
        return Ok(Prediction::exact(evolution, state, fidelity));
    }
    if !request.for_report && !request.correlations {
        let mean = state.cut_summary(evolution, true).mean;
        return Ok(Prediction { cut: Estimate { mean, variance: 0.0 }, ..Prediction::default() });
    }
    let table = state.table(evolution.ions);
    Ok(Prediction::exact(evolution, Distribution::read_out(table, evolution), fidelity))
}

/// The state that the program should give, if the request needs it.
pub(crate) fn ideal_state(evolution: &Evolution, request: &Request) -> Result<Option<Amplitudes>> {
    if !request.fidelity {
        return Ok(None);
    }
    let ideal = Evolution::ideal(evolution.schedule, evolution.from_plus)?;
    play(&ideal, request).map(Some)
}

/// The squared overlap of the final states of two evolutions. The request must ask for the fidelity.
pub(crate) fn fidelity_between(
    first: &Evolution,
    second: &Evolution,
    request: &Request,
) -> Result<f64> {
    Ok(overlap(&play(first, request)?, &play(second, request)?))
}

/// The final state. It may be folded, unless the request needs all of it for the fidelity.
fn play(evolution: &Evolution, request: &Request) -> Result<Amplitudes> {
    let (monitor, done) = (&request.monitor, AtomicUsize::new(0));
    let poll = || monitor.step("statevector", done.load(Ordering::Relaxed), evolution.steps.len());
    let mut register = Register::new(evolution.ions, &poll);
    let shot =
        Shot { evolution, gain: 1.0, offset_hz: evolution.noise.field_offset_hz, pumps: None };
    for (index, step) in evolution.steps.iter().enumerate() {
        done.store(index, Ordering::Relaxed);
        if index % 256 == 0 {
            poll()?;
        }
        match step {
            Step::Turn(turn) => {
                let matrix = turn.matrix();
                turn.ions.iter(evolution.ions).for_each(|ion| register.apply(ion, &matrix));
            }
            Step::Wait(duration_s) => shot.precess(&mut register, *duration_s, None),
            Step::Couple(pulse) => register.pulse(&shot, pulse, 0.0, 1.0)?,
        }
    }
    if request.fidelity {
        register.flush()?;
    }
    register.into_amplitudes()
}

/// Nanoseconds for one state. `sweeps` counts passes over the state besides those that its
/// rotations need, and `damped` says that unequal Raman rates change the weights of the two levels.
pub(crate) fn work(evolution: &Evolution, mut sweeps: f64, damped: bool) -> Result<f64> {
    let ions = evolution.ions as f64;
    let turned_aside = evolution.steps.iter().filter(|step| match step {
        Step::Turn(turn) => turn.angle.abs() != PI,
        Step::Wait(_) | Step::Couple(_) => false,
    });
    let pulses = evolution.pulses().count() as f64;
    let field = evolution.noise.field_offset_hz != 0.0 || evolution.noise.field_sigma_hz > 0.0;
    if evolution.transverse && (field || damped || evolution.has_field()) {
        let turning =
            PI * ions * (evolution.noise.field_offset_hz.abs() + evolution.noise.field_sigma_hz);
        let norm =
            |pulse: &Pulse| pulse.angles.total(evolution.ions) / 2.0 + turning * pulse.duration_s;
        sweeps += evolution.pulses().map(|pulse| 2.0 + series::terms(norm(pulse))).sum::<f64>();
    } else if field {
        sweeps += 1.0 + pulses.min(turned_aside.count() as f64);
    } else {
        sweeps += 1.0;
        stages(evolution, |channels, _| {
            sweeps += f64::from(!channels.iter().all(Channel::keeps_axis));
            Ok(())
        })?;
    }
    let deferring = NS_PER_ION_STEP * ions * evolution.steps.len() as f64 + ions * ions * pulses;
    let sweep = ions.exp2() * (1.0 + NS_PER_AMPLITUDE_AND_ION * ions) + NS_PER_PAIR * ions * ions;
    Ok(deferring + sweeps * sweep)
}

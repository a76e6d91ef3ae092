//! The `statevector` engine: the pure state, under no noise but the coherent errors.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::prediction::Prediction;
use super::register::{Register, overlap};
use super::request::Request;
use super::sampling::Estimate;
use crate::sim::kernel::{Amplitudes, Complex, Matrix, series};
use crate::sim::model::channel::{Channel, stages};
use crate::sim::model::evolution::{Evolution, Pulse, Step};
use crate::sim::model::turn::{operator, rotation};
use crate::sim::results::outcomes::Distribution;
use crate::support::error::Result;
use crate::support::monitor::Monitor;

pub(crate) const MAX_IONS: usize = 28;

/// The bytes of one state.
pub(crate) fn state_bytes(ions: usize) -> f64 {
    16.0 * (ions as f64).exp2()
}

pub(crate) fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let mut fidelity = None;
    let state = play(evolution, &request.monitor, |register| {
        if let Some(ideal) = ideal_state(evolution, request)? {
            let state = register.into_amplitudes()?;
            fidelity = Some(overlap(&ideal, &state));
            return Ok(Distribution::State(state));
        }
        Ok(match register.into_folded()? {
            (half, Some(_)) => Distribution::Folded(half),
            (state, None) => Distribution::State(state),
        })
    })?;
    if evolution.kept_fidelity == 1.0 {
        return Ok(Prediction::exact(evolution, state, fidelity));
    }
    if !request.in_full && !request.correlations {
        let mean = state.tally(evolution, true).mean;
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
    play(&ideal, &request.monitor, |register| register.into_amplitudes()).map(Some)
}

/// Plays the evolution, and hands the final state to `read`.
fn play<T>(
    evolution: &Evolution,
    monitor: &Monitor,
    read: impl FnOnce(Register) -> Result<T>,
) -> Result<T> {
    let done = AtomicUsize::new(0);
    let go_on = || monitor.step("statevector", done.load(Ordering::Relaxed), evolution.steps.len());
    let mut register = Register::new(evolution.ions, &go_on);
    let field = Field { offset_hz: evolution.noise.field_offset_hz, pumps: None };
    for (index, step) in evolution.steps.iter().enumerate() {
        done.store(index, Ordering::Relaxed);
        if index % 256 == 0 {
            go_on()?;
        }
        match step {
            Step::Turn(turn) => {
                let matrix = turn.matrix();
                turn.ions.iter(evolution.ions).for_each(|ion| register.apply(ion, &matrix));
            }
            Step::Wait(duration_s) => {
                field.wait(|ion, matrix| register.apply(ion, matrix), evolution, *duration_s, 0.0)
            }
            Step::Couple(pulse) => field.couple(&mut register, evolution, pulse, 1.0, 1.0)?,
        }
    }
    read(register)
}

/// What acts along lab z without jumps.
pub(crate) struct Field<'a> {
    pub offset_hz: f64,
    /// Each ion's `raman_10 − raman_01`, if any differ from 0. While no photon scatters, the level
    /// that scatters more loses weight.
    pub pumps: Option<&'a [f64]>,
}

impl Field<'_> {
    /// The coefficient of lab Z in the exponent.
    pub fn exponent(&self, ion: usize, duration_s: f64, amplitude: f64) -> Complex {
        let pump = self.pumps.map_or(0.0, |pumps| pumps[ion] * amplitude);
        Complex::new(pump / 4.0, -PI * self.offset_hz) * duration_s
    }

    fn is_off(&self, amplitude: f64) -> bool {
        self.offset_hz == 0.0 && (self.pumps.is_none() || amplitude == 0.0)
    }

    pub fn wait(
        &self,
        mut apply: impl FnMut(usize, &Matrix),
        evolution: &Evolution,
        duration_s: f64,
        amplitude: f64,
    ) {
        if self.is_off(amplitude) {
            return;
        }
        let mut last = (Complex::ZERO, rotation(evolution.lab_z(), 0.0));
        for ion in 0..evolution.ions {
            let exponent = self.exponent(ion, duration_s, amplitude);
            if exponent != last.0 {
                last = (exponent, operator(evolution.lab_z(), exponent.cosh(), exponent.sinh()));
            }
            apply(ion, &last.1);
        }
    }

    /// Plays `share` of a pulse whose amplitude is off by the factor `gain`.
    pub fn couple(
        &self,
        register: &mut Register,
        evolution: &Evolution,
        pulse: &Pulse,
        share: f64,
        gain: f64,
    ) -> Result<()> {
        let (duration_s, amplitude) = (share * pulse.duration_s, gain * pulse.amplitude);
        let strength = if pulse.event.is_some() { share * gain * gain } else { share };
        let field = Self { offset_hz: self.offset_hz + gain * gain * pulse.shift_hz, ..*self };
        if evolution.transverse && !field.is_off(amplitude) {
            let fields = (0..evolution.ions).map(|ion| field.exponent(ion, duration_s, amplitude));
            return register.couple_across(&pulse.angles, strength, &fields.collect::<Vec<_>>());
        }
        register.couple(&pulse.angles, strength)?;
        field.wait(|ion, matrix| register.apply(ion, matrix), evolution, duration_s, amplitude);
        Ok(())
    }
}

/// Nanoseconds for one state. `sweeps` adds to those that rotations need, and `damped` says
/// that unequal Raman rates weigh them.
pub(crate) fn work(evolution: &Evolution, mut sweeps: f64, damped: bool) -> Result<f64> {
    let ions = evolution.ions as f64;
    let turned_aside = evolution.steps.iter().filter(|step| match step {
        Step::Turn(turn) => turn.angle.abs() != PI,
        _ => false,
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
    let bookkeeping = 4.0 * ions * evolution.steps.len() as f64 + ions * ions * pulses;
    Ok(bookkeeping + sweeps * (ions.exp2() * (1.0 + 0.15 * ions) + 20.0 * ions * ions))
}

//! The `statevector` engine: the pure state, under no noise but a static field offset.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::channel::{Channel, stages};
use super::job::{Prediction, Request};
use super::kernel::{Complex, Pack, series};
use super::outcomes::Distribution;
use super::register::{Register, operator, overlap, rotation};
use super::timeline::{Pulse, Step, Timeline};
use crate::support::error::Result;
use crate::support::monitor::Monitor;

pub(super) const MAX_IONS: usize = 28;

/// The bytes of one state.
pub(super) fn state_bytes(ions: usize) -> f64 {
    16.0 * (ions as f64).exp2()
}

pub(super) fn run(timeline: &Timeline, request: &Request) -> Result<Prediction> {
    let state = final_state(timeline, &request.monitor)?;
    let ideal = ideal_state(timeline, request)?;
    let fidelity = ideal.map(|ideal| overlap(&ideal, &state));
    Ok(Prediction::exact(timeline, Distribution::State(state), fidelity))
}

/// The state that the program should give, if the request needs it.
pub(super) fn ideal_state(timeline: &Timeline, request: &Request) -> Result<Option<Vec<Pack>>> {
    if !request.fidelity {
        return Ok(None);
    }
    let ideal = Timeline::ideal(timeline.schedule, timeline.from_plus)?;
    final_state(&ideal, &request.monitor).map(Some)
}

fn final_state(timeline: &Timeline, monitor: &Monitor) -> Result<Vec<Pack>> {
    let done = AtomicUsize::new(0);
    let go_on = || monitor.step("statevector", done.load(Ordering::Relaxed), timeline.steps.len());
    let mut register = Register::new(timeline.ions, &go_on);
    let field = Field { offset_hz: timeline.noise.field_offset_hz, pumps: None };
    for (index, step) in timeline.steps.iter().enumerate() {
        done.store(index, Ordering::Relaxed);
        if index % 256 == 0 {
            go_on()?;
        }
        match step {
            Step::Turn(turn) => {
                let matrix = rotation(turn.axis, turn.angle);
                turn.ions.iter(timeline.ions).for_each(|ion| register.apply(ion, &matrix));
            }
            Step::Wait(duration_s) => field.wait(&mut register, timeline, *duration_s, 0.0),
            Step::Couple(pulse) => field.couple(&mut register, timeline, pulse, 1.0, 1.0)?,
        }
    }
    register.into_amplitudes()
}

/// What acts along lab z without jumps.
pub(super) struct Field<'a> {
    pub offset_hz: f64,
    /// Each ion's `raman_10 − raman_01`, if any differ from 0. While no photon scatters, the level
    /// that scatters more loses weight.
    pub pumps: Option<&'a [f64]>,
}

impl Field<'_> {
    /// The coefficient of lab Z in the exponent.
    fn exponent(&self, ion: usize, duration_s: f64, amplitude: f64) -> Complex {
        let pump = self.pumps.map_or(0.0, |pumps| pumps[ion] * amplitude);
        Complex::new(pump / 4.0, -PI * self.offset_hz) * duration_s
    }

    fn is_off(&self, amplitude: f64) -> bool {
        self.offset_hz == 0.0 && (self.pumps.is_none() || amplitude == 0.0)
    }

    pub fn wait(
        &self,
        register: &mut Register,
        timeline: &Timeline,
        duration_s: f64,
        amplitude: f64,
    ) {
        if self.is_off(amplitude) {
            return;
        }
        let mut last = (Complex::ZERO, rotation(timeline.lab_z(), 0.0));
        for ion in 0..timeline.ions {
            let exponent = self.exponent(ion, duration_s, amplitude);
            if exponent != last.0 {
                last = (exponent, operator(timeline.lab_z(), exponent.cosh(), exponent.sinh()));
            }
            register.apply(ion, &last.1);
        }
    }

    /// Plays `share` of a pulse whose amplitude is off by the factor `gain`.
    pub fn couple(
        &self,
        register: &mut Register,
        timeline: &Timeline,
        pulse: &Pulse,
        share: f64,
        gain: f64,
    ) -> Result<()> {
        let (duration_s, amplitude) = (share * pulse.duration_s, gain * pulse.amplitude);
        let strength = if pulse.event.is_some() { share * gain * gain } else { share };
        if timeline.transverse && !self.is_off(amplitude) {
            let fields = (0..timeline.ions).map(|ion| self.exponent(ion, duration_s, amplitude));
            return register.couple_across(&pulse.angles, strength, &fields.collect::<Vec<_>>());
        }
        register.couple(&pulse.angles, strength)?;
        self.wait(register, timeline, duration_s, amplitude);
        Ok(())
    }
}

/// Nanoseconds for one state. `sweeps` adds to those that rotations need, `field` says that a
/// field turns the ions, and `damped` that unequal Raman rates weigh them.
pub(super) fn work(timeline: &Timeline, mut sweeps: f64, field: bool, damped: bool) -> Result<f64> {
    let ions = timeline.ions as f64;
    let turned_aside = timeline.steps.iter().filter(|step| match step {
        Step::Turn(turn) => turn.angle.abs() != PI,
        _ => false,
    });
    let pulses = timeline.pulses().count() as f64;
    if timeline.transverse && (field || damped) {
        let turning =
            PI * ions * (timeline.noise.field_offset_hz.abs() + timeline.noise.field_sigma_hz);
        let norm =
            |pulse: &Pulse| pulse.angles.total(timeline.ions) / 2.0 + turning * pulse.duration_s;
        sweeps += timeline.pulses().map(|pulse| 2.0 + series::terms(norm(pulse))).sum::<f64>();
    } else if field {
        sweeps += 1.0 + pulses.min(turned_aside.count() as f64);
    } else {
        sweeps += 1.0;
        stages(timeline, |channels, _| {
            sweeps += f64::from(!channels.iter().all(Channel::keeps_axis));
            Ok(())
        })?;
    }
    let bookkeeping = 4.0 * ions * timeline.steps.len() as f64 + ions * ions * pulses;
    Ok(bookkeeping + sweeps * (ions.exp2() * (1.0 + 0.15 * ions) + 20.0 * ions * ions))
}

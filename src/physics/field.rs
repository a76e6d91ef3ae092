//! A field across the coupling's axis that is on during a pulse.

use std::f64::consts::{PI, TAU};

use super::pulse::Response;
use crate::circuit::splitting::{self, Stage};
use crate::device::Device;
use crate::schedule::{IsingPulse, Ticks};

/// The share of a pulse's `∫f² dt` that it has given at this share of its time. Its edges each take the
/// share `ramp`.
fn power_until(time: f64, ramp: f64) -> f64 {
    let on_edge = |time: f64| match time.min(ramp) {
        0.0 => 0.0,
        time => {
            let turn = PI * time / ramp;
            0.375 * time - ramp * (turn.sin() - (2.0 * turn).sin() / 8.0) / TAU
        }
    };
    let flat = time.clamp(ramp, 1.0 - ramp) - ramp;
    (on_edge(time) + flat + on_edge(ramp) - on_edge(1.0 - time)) / (1.0 - 1.25 * ramp)
}

/// The mean share of the field that each ion feels during a pulse.
///
/// The field flips a spin along the coupling's axis, and the two spin states sit at opposite displacements of
/// the modes. So it is weakened by their overlap. The carrier's swing about y weakens it too.
pub(crate) fn felt_shares(
    device: &Device,
    ions: usize,
    pulse: &IsingPulse,
    ticks: Ticks,
) -> Vec<f64> {
    if !device.has_carrier() {
        return vec![1.0; ions];
    }
    let (response, tones) = (Response::new(device, ions), pulse.tones(&[]));
    let mean_power = 1.0 - 1.25 * pulse.ramp.0 as f64 / ticks.0 as f64;
    let spread = 2.0 * device.noise.mean_phonons + 1.0;
    let share = |(ion, debye_waller): (usize, f64)| {
        let modes = device.coupling.modes.iter();
        let displacements =
            modes.map(|it| it.g.get(ion) / (2.0 * it.delta(pulse.signed_detuning_hz())));
        let squared = displacements.map(|it| (it * pulse.amplitude).powi(2)).sum::<f64>();
        let swing = response.carrier_saturation_s2(&tones) * response.rabi(ion).powi(2);
        (-mean_power * debye_waller.powi(2) * (2.0 * spread * squared + swing)).exp()
    };
    response.shares(&[]).into_iter().enumerate().map(share).collect()
}

/// One stage of a pulse with a field.
pub(crate) struct Slice {
    /// The share of the pulse's angles that it gives.
    pub coupling: f64,
    /// The angles in radians by which the whole field turns a spin before it and after it.
    pub turns: [f64; 2],
}

/// A pulse with a field as couplings and rotations that alternate. `degree` is the greatest `Σ|θ|` of an ion.
pub(crate) fn slices(pulse: &IsingPulse, ticks: Ticks, tick_s: f64, degree: f64) -> Vec<Slice> {
    let (turn, ramp) =
        (TAU * pulse.field_hz * ticks.seconds(tick_s), pulse.ramp.0 as f64 / ticks.0 as f64);
    let slice = |Stage { from, to, field_before, field_after }| Slice {
        coupling: power_until(to, ramp) - power_until(from, ramp),
        turns: [field_before, field_after].map(|share| share * turn),
    };
    splitting::stages(turn.abs() / 2.0 + degree).into_iter().map(slice).collect()
}

//! The field that is on during a pulse: what the ions feel of it, and whether a block has the right one.

use std::f64::consts::{PI, TAU};

use super::physics::Physics;
use crate::device::Axis;
use crate::schedule::{Event, IsingPulse, Schedule};

/// The relative error that a field may have where no formula enters it, and under laser pulses.
const STRENGTH_ERROR: (f64, f64) = (1e-6, 1e-3);
/// The modes cannot follow a field that shifts a sideband by more than this share of its detuning.
const MAX_SHIFT: f64 = 0.5;

/// The lab axis of the field.
pub(super) fn axis(schedule: &Schedule) -> Axis {
    if schedule.device.axis == Axis::X { Axis::Z } else { Axis::X }
}

/// What a field does during one laser pulse, beyond turning the spins.
pub(super) struct FieldOnModes {
    /// For each ion, the exponent by which the field is weaker on the flat top.
    pub weakening: Vec<f64>,
    /// The infidelity from loops that the field keeps from closing.
    pub open_loops: f64,
    pub is_too_strong: bool,
}

impl FieldOnModes {
    pub fn new(
        schedule: &Schedule,
        physics: &Physics<'_>,
        event: &Event,
        pulse: &IsingPulse,
    ) -> Self {
        let (device, ions) = (&schedule.device, schedule.ions.len());
        let mut found = Self { weakening: vec![0.0; ions], open_loops: 0.0, is_too_strong: false };
        let [duration_s, ramp_s] = [event.ticks, pulse.ramp].map(|it| it.seconds(device.tick_s));
        let (shift, phonons) = (TAU * pulse.field_hz.abs(), device.noise.mean_phonons);
        // A square edge leaves the modes where the force had held them, and a sin² edge this share of that.
        let left = |delta: f64| {
            let half_turns = delta * ramp_s / PI;
            ((delta * ramp_s / 2.0).cos() / (1.0 - half_turns * half_turns)).abs().min(1.0)
        };
        for (ion, weakening) in found.weakening.iter_mut().enumerate() {
            let eta_squared =
                (0..device.coupling.modes.len()).map(|mode| physics.lamb_dicke(ion, mode).powi(2));
            let factor = if device.has_carrier() {
                (-(phonons + 0.5) * eta_squared.sum::<f64>()).exp()
            } else {
                1.0
            };
            for mode in &device.coupling.modes {
                let delta = TAU * (pulse.signed_detuning_hz() - mode.offset_hz).abs();
                let squared = (2.0 * phonons + 1.0)
                    * (factor * pulse.amplitude * mode.g.get(ion) / (2.0 * delta)).powi(2);
                let both_edges = left(delta - shift).powi(2) + left(delta + shift).powi(2);
                // The two edges still cancel each other as far as the spins have not turned in between.
                found.open_loops +=
                    squared * both_edges * (shift * duration_s / 2.0).powi(2).min(1.0);
                found.is_too_strong |= shift > MAX_SHIFT * delta;
                *weakening += if device.has_carrier() { 2.0 * squared } else { 0.0 };
            }
            if device.has_carrier() && device.axis == Axis::X {
                let beat =
                    TAU * (device.coupling.com_hz.unwrap_or(0.0) + pulse.signed_detuning_hz());
                *weakening += (factor * pulse.amplitude * physics.rabi(ion) / beat).powi(2);
            }
        }
        found
    }

    /// The mean over the ions and over the pulse of the share of the field that is felt.
    pub fn mean_share(&self, event: &Event, pulse: &IsingPulse) -> f64 {
        let mean_power = 1.0 - 2.0 * (1.0 - 3.0 / 8.0) * pulse.ramp.0 as f64 / event.ticks.0 as f64;
        self.weakening.iter().map(|it| (-it * mean_power).exp()).sum::<f64>()
            / self.weakening.len() as f64
    }
}

/// Returns the angle of a pulse's field if it is not the `wanted` one.
pub(super) fn wrong_angle(
    schedule: &Schedule,
    physics: &Physics<'_>,
    (event, pulse): (&Event, &IsingPulse),
    wanted: f64,
) -> Option<f64> {
    let (device, duration_s) = (&schedule.device, event.ticks.seconds(schedule.device.tick_s));
    let felt = FieldOnModes::new(schedule, physics, event, pulse).mean_share(event, pulse);
    let given = PI * pulse.field_hz * duration_s * felt;
    let step_hz = device
        .controls
        .as_ref()
        .and_then(|it| it.frequency_step_hz)
        .filter(|_| device.axis == Axis::X);
    let relative = if device.has_carrier() { STRENGTH_ERROR.1 } else { STRENGTH_ERROR.0 };
    let is_right = (given - wanted).abs()
        <= relative * wanted.abs() + PI * duration_s * step_hz.unwrap_or(0.0) / 2.0;
    (!is_right).then_some(given)
}

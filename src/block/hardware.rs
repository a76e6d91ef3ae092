//! A device's clock, and the resolution of its controls.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::device::{Axis, Controls, Device};
use crate::schedule::{MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct Hardware<'a> {
    pub device: &'a Device,
    pub controls: &'a Controls,
    pub ions: usize,
}

impl<'a> Hardware<'a> {
    pub fn new(device: &'a Device, ions: usize) -> Result<Self> {
        let controls = device.controls.as_ref();
        let controls = controls.ok_or_else(|| Error::input("the device has no `controls`"))?;
        Ok(Self { device, controls, ions })
    }

    /// The fewest whole ticks that last so long.
    pub fn ticks(&self, duration_s: f64) -> Ticks {
        Ticks((duration_s / self.device.tick_s - 1e-6).ceil() as u64)
    }

    pub fn seconds(&self, ticks: Ticks) -> f64 {
        ticks.seconds(self.device.tick_s)
    }

    /// The time of a global rotation.
    pub fn rotation_ticks(&self, angle: f64) -> Ticks {
        self.ticks(self.controls.global_pi_s * wrapped(angle).abs() / PI)
    }

    /// The least gap between events.
    pub fn dead_ticks(&self) -> Ticks {
        self.ticks(self.controls.dead_time_s.unwrap_or(0.0))
    }

    pub fn detuning_range_hz(&self) -> (f64, f64) {
        let Controls { detuning_min_hz, detuning_max_hz, .. } = self.controls;
        (detuning_min_hz.unwrap_or(0.0), detuning_max_hz.unwrap_or(f64::INFINITY))
    }

    pub fn greatest_amplitude(&self) -> f64 {
        let step = self.controls.amplitude_step;
        step.map_or(1.0, |step| ((1.0 / step + 1e-9).floor() * step).min(1.0))
    }

    /// The available amplitude whose square is nearest to `power`.
    pub fn amplitude(&self, power: f64) -> f64 {
        on_grid(power.sqrt(), self.controls.amplitude_step).min(self.greatest_amplitude())
    }

    /// The angle of the global rotation about y that turns the device's Ising axis into z.
    pub fn basis_change(&self) -> f64 {
        if self.device.axis == Axis::X { FRAC_PI_2 } else { 0.0 }
    }

    /// The available phase nearest to this one.
    pub fn phase(&self, phase: f64) -> f64 {
        on_grid(wrapped(phase), self.controls.phase_step_rad) + 0.0
    }
}

fn on_grid(value: f64, step: Option<f64>) -> f64 {
    step.map_or(value, |step| (value / step).round() * step)
}

/// The same rotation with an angle in [−π, π].
pub(crate) fn wrapped(angle: f64) -> f64 {
    let angle = if angle.abs() <= PI { angle } else { angle - TAU * (angle / TAU).round() };
    if angle.abs() < 1e-14 { 0.0 } else { angle }
}

/// The nearest multiple of π/2 in (−π, π]. A block turns all ions only by such angles, so this removes
/// the rounding error from a sum of them.
pub(crate) fn quarter_turns(angle: f64) -> f64 {
    [0.0, FRAC_PI_2, PI, -FRAC_PI_2][(angle / FRAC_PI_2).round().rem_euclid(4.0) as usize]
}

pub(crate) fn clock_overflow() -> Error {
    Error::limit(format!("the schedule would outlast the clock's limit of {MAX_TICKS} ticks"))
        .with_help(
            "γ times the weights is an angle in radians: lower γ, or pass option `normalize`",
        )
}

//! The controls for one pulse.

use crate::schedule::{IsingPulse, Ticks};

#[derive(Clone, Copy)]
pub(crate) struct PulseControls {
    pub ticks: Ticks,
    pub pulse: IsingPulse,
    /// How often it is played in a row.
    pub repeats: u64,
    /// The angle that all repeats give after rounding, in units of the drive's shape.
    pub angle: f64,
    /// What one of the repeats does to the motion, on a device with the full physics.
    pub motion: Motion,
}

/// An ion's `Σ_m |α_m|²` in a pulse, as a mean over the ions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Motion {
    /// What is left at the end, with the modes at their stated frequencies.
    pub open: f64,
    /// What `noise.mode_error_hz` adds to that.
    pub drifted: f64,
    /// Its integral over the pulse in seconds, for the centre-of-mass mode.
    pub excursion_s: f64,
    /// The relative error of the angle under `noise.mode_error_hz`.
    pub angle_drift: f64,
}

impl Motion {
    /// With the amplitude's square scaled by `power`.
    pub fn at_power(self, power: f64) -> Self {
        let [open, drifted, excursion_s] =
            [self.open, self.drifted, self.excursion_s].map(|value| value * power);
        Self { open, drifted, excursion_s, ..self }
    }
}

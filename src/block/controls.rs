//! The controls for one pulse.

use std::sync::{Arc, OnceLock};

use crate::schedule::{IsingPulse, LaserSign, Ticks};
use crate::support::error::Result;

/// Chooses the timing of the pulses of one laser sign, for a drive on modes.
pub(crate) trait PulseDesigner: Send + Sync {
    /// The best pulse that can give `angle`.
    fn shape(&self, angle: f64) -> Result<Shape>;
}

/// What the designers have found for one device. The stages share it, so that no search is repeated.
#[derive(Debug, Clone, Default)]
pub(crate) struct Designs(Arc<[SignDesigns; 2]>);

#[derive(Debug, Default)]
pub(crate) struct SignDesigns {
    /// The best detuning among crowded modes.
    pub detuning_hz: OnceLock<f64>,
    /// The pulse for each angle of a designer's grid.
    pub shapes: OnceLock<Vec<OnceLock<Box<Result<Shape>>>>>,
}

impl Designs {
    /// For pulses at this distance from the centre-of-mass mode, in place of the one that suits most graphs.
    pub fn at(detuning_hz: f64) -> Self {
        Self(Arc::new(
            [(); 2]
                .map(|()| SignDesigns { detuning_hz: detuning_hz.into(), shapes: OnceLock::new() }),
        ))
    }

    pub fn of(&self, sign: LaserSign) -> &SignDesigns {
        &self.0[usize::from(sign == LaserSign::Minus)]
    }
}

/// A pulse whose amplitude a is still open. It gives the angle `unit_angle·a²·(1 − carrier_saturation·a²)`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub ticks: Ticks,
    /// The pulse at amplitude 1.
    pub pulse: IsingPulse,
    pub unit_angle: f64,
    /// `Σ(Ω/μ)²` of a Mølmer–Sørensen carrier, as a mean over the ions.
    pub carrier_saturation: f64,
    pub motion: Motion,
}

impl Shape {
    pub fn angle_at(&self, amplitude: f64) -> f64 {
        let power = amplitude * amplitude;
        power * self.unit_angle * (1.0 - self.carrier_saturation * power)
    }
}

/// The mean of the ions' carrier saturations, in which each counts as much as its own light.
pub(crate) fn mean_of_lit(saturations: &[f64]) -> f64 {
    saturations.iter().map(|it| it * it).sum::<f64>()
        / saturations.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}

/// Solves `p·(1 − carrier_saturation·p) = strength` for the square p of the amplitude.
pub(crate) fn power_for(strength: f64, carrier_saturation: f64) -> f64 {
    2.0 * strength / (1.0 + (1.0 - 4.0 * carrier_saturation * strength).max(0.0).sqrt())
}

#[derive(Clone, Copy)]
pub(crate) struct PulseControls {
    pub ticks: Ticks,
    pub pulse: IsingPulse,
    /// How often it is played in a row.
    pub repeats: u64,
    /// The angle that all repeats give after rounding, in units of the setting's couplings.
    pub angle: f64,
    /// What one of the repeats does to the motion.
    pub motion: Motion,
}

impl PulseControls {
    /// The time at full power that gives the same Stark shift.
    pub fn light_ticks(&self) -> f64 {
        let length = self.ticks.0 as f64 - 1.25 * self.pulse.ramp.0 as f64;
        self.repeats as f64 * self.pulse.amplitude.powi(2) * length
    }
}

/// An ion's `Σ_m |α_m|²` in a pulse, as a mean over the ions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Motion {
    /// Its value at the end, with the modes at their stated frequencies.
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

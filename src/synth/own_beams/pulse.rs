//! A finished pulse with its own tones on each ion.

use std::f64::consts::TAU;

use crate::device::Device;
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, LaserSign, Ticks};
use crate::support::pack::Complex;
use crate::support::portable::cis;
use crate::synth::Matrix;

/// The pulses of one block.
pub(crate) struct Design {
    pub pulses: Vec<OwnPulse>,
    /// The θ that each gives, by the closed form.
    pub angles: Vec<Matrix>,
    /// How often each is played.
    pub repeats: f64,
    /// The relative coupling error that comes from the steps of the controls.
    pub rounding_error: f64,
    /// For one pulse of many tones: its length with all repeats, and a lower bound on that.
    pub lengths_s: Option<[f64; 2]>,
    pub notes: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct OwnPulse {
    /// By ion. A dark ion has none.
    pub tones: Vec<Vec<BeatTone>>,
    pub ticks: Ticks,
    pub ramp: Ticks,
    /// The paper's w. A pulse of many tones counts as 1.
    pub weight: f64,
    /// Each ion's `Σ(Ω·a/μ)²`.
    pub carrier_saturations: Vec<f64>,
    /// The mean over the ions of `Σ_m |α_m|²`: at the end, what `noise.mode_error_hz` adds to that, and its integral
    /// over the pulse for the centre-of-mass mode.
    pub open: f64,
    pub drifted: f64,
    pub excursion_s: f64,
}

impl OwnPulse {
    /// A pulse whose figures are not yet worked out.
    pub(super) fn new(tones: Vec<Vec<BeatTone>>, ticks: Ticks, ramp: Ticks, weight: f64) -> Self {
        Self {
            tones,
            ticks,
            ramp,
            weight,
            carrier_saturations: Vec::new(),
            open: 0.0,
            drifted: 0.0,
            excursion_s: 0.0,
        }
    }

    /// The controls that play it at amplitude 1, if its tones start at this index of the spectra.
    pub fn controls(&self, first: usize) -> IsingPulse {
        let square = IsingPulse::square(LaserSign::Plus, 1.0, None);
        IsingPulse { ramp: self.ramp, spectra: Some([first, first + self.tones.len()]), ..square }
    }

    pub(super) fn angles(&self, response: &Response<'_>) -> Matrix {
        let (angles, ions) =
            (response.angles(&self.controls(0), self.ticks, &self.tones), self.tones.len());
        Matrix::from_fn(
            ions,
            ions,
            |i, j| if i == j { 0.0 } else { angles.get(i.min(j), i.max(j)) },
        )
    }

    /// Rounds its phases to the device's step. Returns whether there is one.
    pub(super) fn round_phases(&mut self, device: &Device) -> bool {
        let Some(step) = device.controls.as_ref().and_then(|it| it.phase_step_rad) else {
            return false;
        };
        self.tones
            .iter_mut()
            .flatten()
            .for_each(|tone| tone.phase = (tone.phase / step).round() * step);
        true
    }

    /// Works out what it does to the motion and through the carrier.
    pub(super) fn with_figures(mut self, device: &Device, response: &Response<'_>) -> Self {
        let (ions, controls, omegas) = (self.tones.len(), self.controls(0), response.omegas());
        let duration_s = self.ticks.seconds(device.tick_s);
        self.carrier_saturations =
            (0..ions).map(|ion| response.carrier_saturation(&controls, ion, &self.tones)).collect();
        for (ion, tones) in self.tones.iter().enumerate().filter(|it| !it.1.is_empty()) {
            let force = response.force(&controls.on_ion(ion), self.ticks, &self.tones);
            for (mode, omega) in device.coupling.modes.iter().zip(&omegas) {
                let share = mode.g.get(ion).powi(2) / ions as f64;
                let [open, shifted] = [0.0, TAU * device.noise.mode_error_hz]
                    .map(|by| share * force.spectrum(omega + by).norm_sqr());
                (self.open, self.drifted) =
                    (self.open + open, self.drifted + (shifted - open).max(0.0));
                // Each tone moves the mode on a circle, and the path starts at the origin.
                let radius =
                    |it: &BeatTone| cis(it.phase) * (it.amplitude / (2.0 * TAU * it.detuning_hz));
                let radii = || {
                    tones
                        .iter()
                        .filter(|it| mode.offset_hz == 0.0 && it.detuning_hz != 0.0)
                        .map(radius)
                };
                let mean_square = radii().map(|it| it.norm_sqr()).sum::<f64>()
                    + radii().sum::<Complex>().norm_sqr();
                self.excursion_s += share * duration_s * mean_square;
            }
        }
        self
    }
}

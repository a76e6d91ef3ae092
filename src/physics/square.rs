//! The spin-only model: a square pulse on modes in the rotating-wave approximation.

use std::f64::consts::TAU;

use crate::device::{Device, Mode};
use crate::schedule::{IsingPulse, Ticks};

impl Mode {
    /// δ in rad/s for a drive at `signed_detuning_hz` from the centre-of-mass mode.
    pub(crate) fn delta(&self, signed_detuning_hz: f64) -> f64 {
        TAU * (signed_detuning_hz - self.offset_hz)
    }

    /// `|sin(δt/2)/δ|`: the displacement that a pulse leaves, before the factor `a·g_i`.
    pub(crate) fn reach_s(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        match self.delta(signed_detuning_hz) {
            0.0 => duration_s / 2.0,
            delta => ((delta * duration_s / 2.0).sin() / delta).abs(),
        }
    }

    /// `(δt − sin δt) / 2δ²`: this mode's share of θ_ij, before the factor `a² g_i g_j`.
    pub(crate) fn phase(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        let delta = self.delta(signed_detuning_hz);
        let x = delta * duration_s;
        if x.abs() < 1e-2 {
            // The series, since the closed form cancels on resonance.
            return duration_s.powi(2) * x / 12.0 * (1.0 - x * x / 20.0 + x.powi(4) / 840.0);
        }
        (x - x.sin()) / (2.0 * delta * delta)
    }
}

impl IsingPulse {
    /// θ_ij of this pulse played for `ticks`, as a function of the pair.
    pub(crate) fn angles<'a>(
        &self,
        device: &'a Device,
        ticks: Ticks,
    ) -> impl Fn(usize, usize) -> f64 + use<'a> {
        let duration_s = ticks.seconds(device.tick_s);
        let power = self.amplitude * self.amplitude;
        let modes = &device.coupling.modes;
        let phases: Vec<f64> = modes
            .iter()
            .map(|mode| power * mode.phase(self.signed_detuning_hz(), duration_s))
            .collect();
        let exposure_s = self.sign.value() * power * duration_s;
        move |i, j| match &device.coupling.rate {
            Some(rate) => exposure_s * rate.get(i, j),
            None => modes
                .iter()
                .zip(&phases)
                .map(|(mode, phase)| mode.g.get(i) * mode.g.get(j) * phase)
                .sum(),
        }
    }
}

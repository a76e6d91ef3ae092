//! The spin-only model: a square pulse on modes in the rotating-wave approximation.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64 as Complex;

use crate::device::{Coupling, Mode};

impl Coupling {
    /// The index of the centre-of-mass mode.
    pub(crate) fn centre_of_mass(&self) -> Option<usize> {
        let offsets = self.modes.iter().map(|mode| mode.offset_hz.abs()).enumerate();
        offsets.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
    }
}

impl Mode {
    /// δ in rad/s for a drive at `signed_detuning_hz` from the centre-of-mass mode.
    pub(crate) fn delta(&self, signed_detuning_hz: f64) -> f64 {
        TAU * (signed_detuning_hz - self.offset_hz)
    }

    /// `½∫exp(−iδt) dt`: the displacement that a pulse leaves, before the factor `−i·a·g_i`.
    pub(crate) fn displacement_s(&self, signed_detuning_hz: f64, duration_s: f64) -> Complex {
        let delta = self.delta(signed_detuning_hz);
        let half_turn = delta * duration_s / 2.0;
        let reach_s = if delta == 0.0 { duration_s / 2.0 } else { half_turn.sin() / delta };
        Complex::from_polar(reach_s, -half_turn)
    }

    /// The size of that displacement.
    pub(crate) fn reach_s(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        self.displacement_s(signed_detuning_hz, duration_s).norm()
    }

    /// `(δt − sin δt) / 2δ²`: this mode's share of θ_ij, before the factor `a² g_i g_j`.
    pub(crate) fn phase(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        let delta = self.delta(signed_detuning_hz);
        let x = delta * duration_s;
        if x.abs() < 1e-2 {
            // Near resonance the closed form loses its digits to cancellation, so use its series.
            return duration_s.powi(2) * x / 12.0 * (1.0 - x * x / 20.0 + x.powi(4) / 840.0);
        }
        (x - x.sin()) / (2.0 * delta * delta)
    }
}

/// The factor by which sin² edges of length τ reduce a square pulse's displacement, for
/// `turn = δτ`.
pub(crate) fn edge_factor(turn: f64) -> f64 {
    match 1.0 - (turn / PI).powi(2) {
        gap if gap.abs() < 1e-6 => PI / 4.0,
        gap => (turn / 2.0).cos() / gap,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::PerIon;

    /// The midpoint rule from 0 to `end`.
    fn integral(end: f64, value: impl Fn(f64) -> Complex) -> Complex {
        (0..20_000).map(|step| value(end * (f64::from(step) + 0.5) / 2e4)).sum::<Complex>() * end
            / 2e4
    }

    #[test]
    fn the_closed_forms_agree_with_quadrature_on_near_and_off_resonance() {
        let (mode, duration_s) = (Mode { offset_hz: -300.0, g: PerIon::Uniform(1.0) }, 1e-4);
        for detuning_hz in [-300.0, -285.0, -315.0, -280.0, 13e3] {
            let delta = TAU * (detuning_hz + 300.0);
            let left = integral(duration_s, |t| Complex::cis(-delta * t)) / 2.0;
            assert!((mode.displacement_s(detuning_hz, duration_s) - left).norm() < 1e-12);
            let phase =
                integral(duration_s, |t| Complex::cis(delta * t) * (duration_s - t)).im / 2.0;
            assert!((mode.phase(detuning_hz, duration_s) - phase).abs() <= 1e-7 * phase.abs());
        }
        for turn in [0.0, 1.0, PI, -PI, 7.0] {
            let edge =
                integral(1.0, |s| Complex::cis(turn * (s - 0.5)) * (PI * s).sin() * PI / 2.0);
            assert!((edge_factor(turn) - edge.re).abs() < 1e-8, "{turn}");
        }
    }
}

//! The spin-only model: a square pulse on modes in the rotating-wave approximation.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64 as Complex;

use crate::device::Mode;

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
            // The series, since the closed form cancels on resonance.
            return duration_s.powi(2) * x / 12.0 * (1.0 - x * x / 20.0 + x.powi(4) / 840.0);
        }
        (x - x.sin()) / (2.0 * delta * delta)
    }
}

/// What sin² edges of length τ leave of a square pulse's displacement, for `turn = δτ`.
pub(crate) fn edge_factor(turn: f64) -> f64 {
    match 1.0 - (turn / PI).powi(2) {
        gap if gap.abs() < 1e-6 => PI / 4.0,
        gap => (turn / 2.0).cos() / gap,
    }
}

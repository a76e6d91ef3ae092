//! A pure state, and the fields that act on it between the jumps of one shot.

use std::f64::consts::PI;

use crate::physics::turn::{operator, rotation};
use crate::sim::kernel::{Complex, Matrix};
use crate::sim::model::{Evolution, Pulse};
use crate::support::error::Result;

/// A pure state of the ions, which need not be normalised.
pub(super) trait State {
    /// Puts all ions in |0⟩.
    fn reset(&mut self);
    /// Applies any one-ion operator.
    fn apply(&mut self, ion: usize, matrix: &Matrix);
    /// Plays the fraction `share` of a pulse, of which the fraction `before` has been played.
    fn pulse(&mut self, shot: &Shot, pulse: &Pulse, before: f64, share: f64) -> Result<()>;
    /// The squared norms of the parts in which `ion` is 0 and 1.
    fn populations(&mut self, ion: usize) -> Result<[f64; 2]>;
}

/// The conditions that stay the same through one shot.
pub(super) struct Shot<'a> {
    pub evolution: &'a Evolution<'a>,
    /// The factor on the amplitude of every `ising` event.
    pub gain: f64,
    /// The shift of every qubit's frequency.
    pub offset_hz: f64,
    /// Each ion's `raman_10 − raman_01`, if any is not 0. As long as no photon scatters, the level
    /// that scatters more loses weight.
    pub pumps: Option<&'a [f64]>,
}

impl Shot<'_> {
    /// The amplitude of the light on an ion.
    pub fn amplitude(&self, ion: usize, pulse: Option<&Pulse>) -> f64 {
        pulse.map_or(0.0, |pulse| self.gain * pulse.amplitude_on(ion))
    }

    /// The coefficient of an ion's lab Z in the exponent of the evolution between jumps.
    pub fn exponent(&self, ion: usize, duration_s: f64, pulse: Option<&Pulse>) -> Complex {
        let pump = self.pumps.map_or(0.0, |pumps| pumps[ion] * self.amplitude(ion, pulse));
        Complex::new(pump / 4.0, -PI * self.offset_hz) * duration_s
    }

    /// Whether that coefficient is 0 for every ion.
    pub fn has_no_field(&self, pulse: Option<&Pulse>) -> bool {
        let amplitude = pulse.map_or(0.0, |pulse| self.gain * pulse.amplitude);
        self.offset_hz == 0.0 && (self.pumps.is_none() || amplitude == 0.0)
    }

    /// Lets the field alone act, during a pulse or between pulses.
    pub fn precess(&self, state: &mut impl State, duration_s: f64, pulse: Option<&Pulse>) {
        if self.has_no_field(pulse) {
            return;
        }
        let axis = self.evolution.lab_z();
        let mut last = (Complex::ZERO, rotation(axis, 0.0));
        for ion in 0..self.evolution.ions {
            let exponent = self.exponent(ion, duration_s, pulse);
            if exponent != last.0 {
                last = (exponent, operator(axis, exponent.cosh(), exponent.sinh()));
            }
            state.apply(ion, &last.1);
        }
    }
}

//! The control systems, and the sizes of their words.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A control system that ionweave writes programs for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlSystem {
    /// Sandia's Octet, programmed in JaqalPaw.
    Octet,
    /// ARTIQ with Urukul cards, whose AD9910 synthesizers run at 1 GHz.
    Urukul,
    /// ARTIQ with Phaser cards that run the multi-tone synthesizer, at a bandwidth of 250 MHz.
    Phaser,
}

/// A control system's clock period, and the sizes of its words for frequency, phase and amplitude.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resolution {
    /// The unit of time.
    pub cycle_s: f64,
    /// With a frequency word of 1, the phase advances by a whole turn in `2^turn_bits` cycles.
    pub turn_bits: u32,
    pub phase_bits: u32,
    /// The amplitude word of an output's whole range.
    pub amplitude_words: f64,
    pub max_hz: f64,
}

impl Resolution {
    pub fn frequency_step_hz(&self) -> f64 {
        1.0 / self.cycle_s / f64::from(self.turn_bits).exp2()
    }

    pub fn phase_step_rad(&self) -> f64 {
        TAU / f64::from(self.phase_bits).exp2()
    }

    /// The amplitude word of a channel's full scale.
    pub fn full_scale_word(&self, full_scale: f64) -> f64 {
        (full_scale * self.amplitude_words).floor().max(1.0)
    }
}

impl ControlSystem {
    pub(crate) const ALL: [Self; 3] = [Self::Octet, Self::Urukul, Self::Phaser];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Octet => "octet",
            Self::Urukul => "urukul",
            Self::Phaser => "phaser",
        }
    }

    /// From `bytecode/binary_conversion.py` of JaqalPaw 1.3, `coredevice/ad9910.py` of ARTIQ 8, and
    /// `coredevice/phaser_drtio.py` of ARTIQ 9.
    pub(crate) fn resolution(self) -> Resolution {
        let (cycle_s, turn_bits, phase_bits, amplitude_words, max_hz) = match self {
            Self::Octet => (1.0 / 409.6e6, 39, 40, 32767.0, 409.0e6),
            Self::Urukul => (1e-9, 32, 16, 16383.0, 400.0e6),
            Self::Phaser => (8e-9, 31, 16, 32767.0, 100.0e6),
        };
        Resolution { cycle_s, turn_bits, phase_bits, amplitude_words, max_hz }
    }
}

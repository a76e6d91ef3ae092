//! A tone, and the channels that play tones.

use std::fmt;

use crate::device::wiring::{Port, Wiring};
use crate::schedule::Ticks;

/// The source of one tone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Channel {
    /// The beat note of the two beams of an optical dipole force.
    Odf,
    /// The upper tone of a Mølmer–Sørensen pair.
    MsBlue,
    /// The lower tone of that pair.
    MsRed,
    /// A switched static coupling. It goes as the amplitude squared, so no phase can reverse it.
    IsingPlus,
    /// The same coupling with the other sign.
    IsingMinus,
    /// A resonant drive, of one ion or of all, that turns about `cos φ·x + sin φ·y`.
    Carrier(Option<usize>),
    /// A light shift, of one ion or of all, that turns about z.
    Shift(Option<usize>),
    /// As [`Self::Odf`], on one ion's own beam.
    IonOdf(usize),
    /// As [`Self::MsBlue`], on one ion's own beam.
    IonBlue(usize),
    /// As [`Self::MsRed`], on one ion's own beam.
    IonRed(usize),
}

impl Channel {
    /// Whether its frequency and phase are relative to those of the qubit.
    pub fn follows_qubit(self) -> bool {
        matches!(
            self,
            Self::MsBlue | Self::MsRed | Self::Carrier(_) | Self::IonBlue(_) | Self::IonRed(_)
        )
    }

    /// The ion whose own beam it is.
    pub(crate) fn ion(self) -> Option<usize> {
        match self {
            Self::Carrier(ion) | Self::Shift(ion) => ion,
            Self::IonOdf(ion) | Self::IonBlue(ion) | Self::IonRed(ion) => Some(ion),
            Self::Odf | Self::MsBlue | Self::MsRed | Self::IsingPlus | Self::IsingMinus => None,
        }
    }

    /// The channel that does for one ion what this one does for all.
    pub(crate) fn on_ion(self, ion: usize) -> Self {
        match self {
            Self::Odf | Self::IonOdf(_) => Self::IonOdf(ion),
            Self::MsBlue | Self::IonBlue(_) => Self::IonBlue(ion),
            Self::MsRed | Self::IonRed(_) => Self::IonRed(ion),
            Self::Carrier(_) => Self::Carrier(Some(ion)),
            Self::Shift(_) => Self::Shift(Some(ion)),
            Self::IsingPlus | Self::IsingMinus => self,
        }
    }

    /// Whether it is an ion's own leg of a Raman transition, if the wiring has a shared one.
    pub(crate) fn is_own_leg(self) -> bool {
        self.ion().is_some() && !matches!(self, Self::Shift(_))
    }

    /// The key of its modulator under `wiring`.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Odf => "odf",
            Self::MsBlue => "ms_blue",
            Self::MsRed => "ms_red",
            Self::IsingPlus => "ising_plus",
            Self::IsingMinus => "ising_minus",
            Self::Carrier(None) => "global_xy",
            Self::Carrier(Some(_)) => "ion_xy",
            Self::Shift(None) => "global_z",
            Self::Shift(Some(_)) => "ion_z",
            Self::IonOdf(_) => "ion_odf",
            Self::IonBlue(_) => "ion_blue",
            Self::IonRed(_) => "ion_red",
        }
    }

    /// Its output and modulator, or the key that `wiring` lacks.
    pub(crate) fn port(self, wiring: &Wiring) -> Result<Port, String> {
        wiring.port(self.key(), self.ion().unwrap_or(0))
    }

    /// The multiple of the centre-of-mass frequency that is part of its frequency: 1, −1 or 0.
    pub fn sideband(self) -> i8 {
        match self {
            Self::Odf | Self::MsBlue | Self::IonOdf(_) | Self::IonBlue(_) => 1,
            Self::MsRed | Self::IonRed(_) => -1,
            Self::IsingPlus | Self::IsingMinus | Self::Carrier(_) | Self::Shift(_) => 0,
        }
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ion().zip(self.key().strip_prefix("ion")) {
            Some((ion, kind)) => write!(f, "ion{ion}{kind}"),
            None => f.write_str(self.key()),
        }
    }
}

/// One row of the tone table. Tones that overlap in time add.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Tone {
    /// Its source.
    pub channel: Channel,
    /// When it starts.
    pub at: Ticks,
    /// How long it lasts, both edges included.
    pub ticks: Ticks,
    /// The length of each of its two sin² edges. 0 is square.
    pub ramp: Ticks,
    /// Its detuning from the channel's carrier or sideband.
    pub detuning_hz: f64,
    /// A share of full scale.
    pub amplitude: f64,
    /// φ in radians, at its start. A tone at ν from the qubit drives `|1⟩⟨0|·exp(iφ − 2πiνt)`, and
    /// a dipole force goes as `cos(2πνt + φ)`.
    pub phase: f64,
}

impl Tone {
    /// The frequency ν, for a centre-of-mass mode at `com_hz`. It is relative to the qubit's
    /// frequency if the channel [follows the qubit](Channel::follows_qubit).
    pub fn frequency_hz(&self, com_hz: f64) -> f64 {
        f64::from(self.channel.sideband()) * com_hz + self.detuning_hz
    }

    /// θ in the signal `cos(2πνt + θ)`, which is how every signal generator counts phase.
    pub fn signal_phase(&self) -> f64 {
        if self.channel.follows_qubit() { 0.0 - self.phase } else { self.phase }
    }
}

//! The events of a schedule.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::device::{Axis, Device};

/// A time or duration in whole periods of the target's clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticks(pub u64);

impl Ticks {
    /// In seconds, for a clock of period `tick_s`.
    pub fn seconds(self, tick_s: f64) -> f64 {
        self.0 as f64 * tick_s
    }
}

/// The side of the centre-of-mass mode on which the drive lies, or the sign of a static coupling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum LaserSign {
    /// +1.
    Plus,
    /// −1.
    Minus,
}

impl LaserSign {
    /// +1 or −1.
    pub fn value(self) -> f64 {
        match self {
            Self::Plus => 1.0,
            Self::Minus => -1.0,
        }
    }
}

/// The ions that a flip or rotation turns.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ions {
    /// All of them, by the global drive.
    All,
    /// These, by addressed beams.
    List(Vec<usize>),
}

impl Ions {
    /// The ions' indices in a trap that holds `count`.
    pub fn iter(&self, count: usize) -> impl Iterator<Item = usize> + '_ {
        let (all, listed): (usize, &[usize]) = match self {
            Self::All => (count, &[]),
            Self::List(ions) => (0, ions),
        };
        (0..all).chain(listed.iter().copied())
    }
}

/// One beat note of a pulse with several: a pair of tones for Mølmer–Sørensen, or one for a dipole
/// force. In a file it is the list `[detuning_hz, amplitude, phase]`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "(f64, f64, f64)", into = "(f64, f64, f64)")]
#[non_exhaustive]
pub struct BeatTone {
    /// Its frequency less that of the centre-of-mass mode.
    pub detuning_hz: f64,
    /// Its share of the pulse's amplitude.
    pub amplitude: f64,
    /// ψ in radians, in the force `cos(μ(t − t₀) + ψ)`, where t₀ is the pulse's start.
    pub phase: f64,
}

impl From<(f64, f64, f64)> for BeatTone {
    fn from((detuning_hz, amplitude, phase): (f64, f64, f64)) -> Self {
        Self { detuning_hz, amplitude, phase }
    }
}

impl From<BeatTone> for (f64, f64, f64) {
    fn from(tone: BeatTone) -> Self {
        (tone.detuning_hz, tone.amplitude, tone.phase)
    }
}

/// The settings of the entangling drive.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct IsingPulse {
    /// The laser sign. It is +1 for a pulse with a spectrum, whose tones have signs of their own.
    pub sign: LaserSign,
    /// The share of full amplitude, in (0, 1].
    pub amplitude: f64,
    /// The distance from the centre-of-mass mode; positive. None for a static coupling, and for a
    /// pulse with a spectrum.
    pub detuning_hz: Option<f64>,
    /// The length of each of its two sin² edges, which lie inside the event. 0 is square.
    pub ramp: Ticks,
    /// The phase of its beat note, as in [`BeatTone`]. It adds to those of a spectrum.
    pub phase: f64,
    /// For a pulse of several tones: their index in the schedule's `spectra`.
    pub spectrum: Option<usize>,
    /// For a pulse in which each ion has its own tones: the range of the schedule's `spectra` that holds them, as
    /// the index of the first ion's and the index after the last ion's. An ion with no tones is dark.
    pub spectra: Option<[usize; 2]>,
    /// A field that is on during the pulse and adds `π·field_hz·Σσ`. It is along z for a coupling along x, and
    /// along x for a coupling along z. The later events are in the frame that it has turned.
    pub field_hz: f64,
    /// The angle θ, averaged over pairs by root mean square, that the compiler meant the
    /// controls to give. Only `verify` reads it, to name a pulse that has been altered.
    pub theta: Option<f64>,
}

impl IsingPulse {
    /// A square pulse of one tone, or with no detuning one of a static coupling.
    pub(crate) const fn square(sign: LaserSign, amplitude: f64, detuning_hz: Option<f64>) -> Self {
        Self {
            sign,
            amplitude,
            detuning_hz,
            ramp: Ticks(0),
            phase: 0.0,
            spectrum: None,
            spectra: None,
            field_hz: 0.0,
            theta: None,
        }
    }

    /// Whether it has edges, a phase or several tones.
    pub(super) fn is_shaped(&self) -> bool {
        self.ramp.0 > 0 || self.phase != 0.0 || self.spectrum.is_some() || self.has_own_tones()
    }

    /// Whether each ion has its own tones.
    pub(crate) fn has_own_tones(&self) -> bool {
        self.spectra.is_some()
    }

    /// The part of the schedule's `spectra` that it plays.
    pub(crate) fn spectra_range(&self) -> Range<usize> {
        let [first, end] =
            self.spectra.or(self.spectrum.map(|it| [it, it + 1])).unwrap_or_default();
        first..end
    }

    /// The same pulse with one ion's tones on the global beam.
    pub(crate) fn on_ion(&self, ion: usize) -> Self {
        let spectrum = self.spectra.map(|[first, _]| first + ion).or(self.spectrum);
        Self { spectrum, spectra: None, ..*self }
    }

    /// The detuning with the laser's sign; 0 where there is none.
    pub(crate) fn signed_detuning_hz(&self) -> f64 {
        self.sign.value() * self.detuning_hz.unwrap_or(0.0)
    }

    /// Its beat notes as they are played, with amplitudes as shares of full scale. A static coupling
    /// has none. If the ions have their own tones, these are those of all ions.
    pub(crate) fn tones(&self, spectra: &[Vec<BeatTone>]) -> Vec<BeatTone> {
        let single =
            self.detuning_hz.map(|_| BeatTone::from((self.signed_detuning_hz(), 1.0, 0.0)));
        let several = spectra[self.spectra_range()].iter().flatten();
        let played = |tone: &BeatTone| BeatTone {
            amplitude: self.amplitude * tone.amplitude,
            phase: self.phase + tone.phase,
            ..*tone
        };
        single.iter().chain(several).map(played).collect()
    }
}

/// What an [`Event`] does.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Op {
    /// `exp(−i·angle·σ_axis/2)` on each ion, at the event's midpoint.
    #[non_exhaustive]
    Rotate {
        /// The ions turned.
        ions: Ions,
        /// The lab axis.
        axis: Axis,
        /// In radians.
        angle: f64,
    },
    /// A rotation by π.
    #[non_exhaustive]
    Flip {
        /// The ions flipped.
        ions: Ions,
        /// The lab axis.
        axis: Axis,
        /// Those of them that turn by −π, so that errors of the angle cancel. In rising order.
        reversed: Vec<usize>,
        /// Whether it is the composite pulse SK1, which takes five times as long: π about the axis,
        /// then 2π about each of the two axes in the xy plane that lie ±arccos(−¼) from it.
        composite: bool,
    },
    /// `exp(−i Σ θ_ij σ_i σ_j)` along the device's axis.
    Ising(IsingPulse),
    /// Readout of every ion along z.
    Measure,
}

impl Op {
    /// The ions, axis and angle in radians of a flip or a rotation.
    pub fn rotation(&self) -> Option<(&Ions, Axis, f64)> {
        match self {
            Self::Rotate { ions, axis, angle } => Some((ions, *axis, *angle)),
            Self::Flip { ions, axis, .. } => Some((ions, *axis, std::f64::consts::PI)),
            Self::Ising(_) | Self::Measure => None,
        }
    }

    /// The angle of a rotation of all ions about `axis`; None for any other operation.
    pub(crate) fn global_angle(&self, axis: Axis) -> Option<f64> {
        let Self::Rotate { ions: Ions::All, axis: own, angle } = *self else { return None };
        (own == axis).then_some(angle)
    }

    /// The value of the file's `op` key.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Rotate { .. } => "rotate",
            Self::Flip { .. } => "flip",
            Self::Ising(_) => "ising",
            Self::Measure => "measure",
        }
    }
}

/// One timed operation.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it starts.
    pub at: Ticks,
    /// How long it lasts.
    pub ticks: Ticks,
    /// What it does.
    pub op: Op,
}

impl Event {
    /// Whether it is a turn about z that the device plays as a change of the later tones' phases.
    pub(crate) fn is_turn_by_phase(&self, device: &Device) -> bool {
        matches!(self.op, Op::Rotate { ions: Ions::List(_), axis: Axis::Z, .. })
            && self.ticks == Ticks(0)
            && device.turns_by_phase()
    }

    /// When it ends.
    pub fn end(&self) -> Ticks {
        Ticks(self.at.0.saturating_add(self.ticks.0))
    }
}

//! Which hardware output carries each channel.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::positive;
use super::controls::{AmplitudeControl, Controls};
use crate::support::lists::first_repeat;

/// The most photon counters. Each one occupies one of ARTIQ's eight event lanes for the whole
/// readout.
const MAX_COUNTERS: usize = 4;

/// A control system that ionweave writes programs for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlSystem {
    /// Sandia's Octet, programmed in JaqalPaw.
    Octet,
    /// ARTIQ with Urukul cards, whose AD9910 synthesizers run at 1 GHz.
    Urukul,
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
    pub fn full_scale_word(&self, port: &Port) -> f64 {
        (port.full_scale * self.amplitude_words).floor().max(1.0)
    }
}

impl ControlSystem {
    /// From `bytecode/binary_conversion.py` of JaqalPaw 1.3 and `coredevice/ad9910.py` of ARTIQ 8.
    pub(crate) fn resolution(self) -> Resolution {
        let (cycle_s, turn_bits, phase_bits, amplitude_words, max_hz) = match self {
            Self::Octet => (1.0 / 409.6e6, 39, 40, 32767.0, 409.0e6),
            Self::Urukul => (1e-9, 32, 16, 16383.0, 400.0e6),
        };
        Resolution { cycle_s, turn_bits, phase_bits, amplitude_words, max_hz }
    }
}

/// A setting that can differ from ion to ion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "a number, a list with one for each ion, or `{first: …, step: …}`; \
                     outputs are whole numbers from 0")]
#[non_exhaustive]
pub enum ByIon<T> {
    /// The same for every ion.
    Same(T),
    /// By ion.
    Each(Vec<T>),
    /// Ion k has `first + k·step`.
    Series {
        /// The value of ion 0.
        first: T,
        /// What each further ion adds.
        step: T,
    },
}

impl<T: Copy + Into<f64>> ByIon<T> {
    fn get(&self, ion: usize) -> Option<f64> {
        match self {
            Self::Same(value) => Some((*value).into()),
            Self::Each(values) => values.get(ion).map(|&value| value.into()),
            Self::Series { first, step } => Some((*first).into() + ion as f64 * (*step).into()),
        }
    }

    /// How many ions must be checked to cover every value that is stated.
    fn ions_to_check(&self) -> usize {
        match self {
            Self::Same(_) => 1,
            Self::Each(values) => values.len().max(1),
            Self::Series { .. } => 2,
        }
    }
}

/// The output and the modulator that play a channel. Only those of `ion_xy` and `ion_z` can differ
/// from ion to ion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Modulator {
    /// The output, counted from 0: an Octet's channel, or 4 times an Urukul's card plus its channel.
    pub output: ByIon<u16>,
    /// The output's frequency for a tone at 0 Hz: on the qubit, or with no beat note.
    pub frequency_hz: ByIon<f64>,
    /// 2 for a double pass, which doubles frequency and phase. Negative where a higher frequency
    /// of the output lowers that of the tone. Left out, it is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub passes: Option<i8>,
    /// The share of the output's range that gives amplitude 1.
    pub full_scale: ByIon<f64>,
    /// A tone's amplitude goes as the output's to this power. Left out, it is the number of passes,
    /// and twice that for a light shift, as for a modulator far from saturation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exponent: Option<f64>,
}

/// A [`Modulator`] as it is for one ion, or for all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Port {
    /// Its key under `wiring`.
    pub key: &'static str,
    pub output: u32,
    pub frequency_hz: f64,
    pub passes: i8,
    pub full_scale: f64,
    pub exponent: f64,
}

/// Which hardware output carries each channel. A channel that a program does not play needs none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Wiring {
    /// The system to whose words the compiler rounds the global drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub system: Option<ControlSystem>,
    /// The beat note of an optical dipole force.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub odf: Option<Modulator>,
    /// The upper Mølmer–Sørensen tone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ms_blue: Option<Modulator>,
    /// The lower Mølmer–Sørensen tone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ms_red: Option<Modulator>,
    /// A switched static coupling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ising_plus: Option<Modulator>,
    /// The same with the other sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ising_minus: Option<Modulator>,
    /// The resonant drive of all ions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub global_xy: Option<Modulator>,
    /// The light shift of all ions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub global_z: Option<Modulator>,
    /// The resonant drives of single ions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ion_xy: Option<Modulator>,
    /// The light shifts of single ions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ion_z: Option<Modulator>,
    /// The beam that is on during the readout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detect: Option<Modulator>,
    /// For ARTIQ: the numbers of the TTL inputs that count photons.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub counters: Vec<u16>,
    /// For an Octet: a program that overflows its tables may be streamed to it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub streaming: bool,
}

impl Wiring {
    /// The modulators that are set, each with its key. Those of the global entangling drive come
    /// first.
    fn modulators(&self) -> impl Iterator<Item = (&'static str, &Modulator)> {
        let all = [
            ("odf", &self.odf),
            ("ms_blue", &self.ms_blue),
            ("ms_red", &self.ms_red),
            ("ising_plus", &self.ising_plus),
            ("ising_minus", &self.ising_minus),
            ("global_xy", &self.global_xy),
            ("global_z", &self.global_z),
            ("ion_xy", &self.ion_xy),
            ("ion_z", &self.ion_z),
            ("detect", &self.detect),
        ];
        all.into_iter().filter_map(|(key, modulator)| Some((key, modulator.as_ref()?)))
    }

    /// The modulator under `key`, as it is for `ion`.
    pub(crate) fn port(&self, key: &str, ion: usize) -> Result<Port, String> {
        let (key, modulator) = (self.modulators().find(|(name, _)| *name == key))
            .ok_or_else(|| format!("wiring.{key} is missing"))?;
        let lacks = |field: &str| format!("wiring.{key}.{field} has no value for ion {ion}");
        let passes = modulator.passes.unwrap_or(1);
        let light_shift_power = if key.ends_with("_z") { 2.0 } else { 1.0 };
        let port = Port {
            key,
            output: modulator.output.get(ion).ok_or_else(|| lacks("output"))? as u32,
            frequency_hz: modulator.frequency_hz.get(ion).ok_or_else(|| lacks("frequency_hz"))?,
            passes,
            full_scale: modulator.full_scale.get(ion).ok_or_else(|| lacks("full_scale"))?,
            exponent: modulator.exponent.unwrap_or(light_shift_power * f64::from(passes).abs()),
        };
        if ![1, 2].contains(&passes.unsigned_abs()) {
            return Err(format!("wiring.{key}.passes is {passes}, but must be 1, 2, -1 or -2"));
        }
        positive(&format!("wiring.{key}.frequency_hz"), port.frequency_hz)?;
        positive(&format!("wiring.{key}.full_scale"), port.full_scale)?;
        if !(0.25..=8.0).contains(&port.exponent) {
            return Err(format!("wiring.{key}.exponent must be from 0.25 to 8"));
        }
        if port.full_scale > 1.0 {
            return Err(format!(
                "wiring.{key}.full_scale is {}, but is a share of the output's range, so at most 1",
                port.full_scale
            ));
        }
        Ok(port)
    }

    /// Sets each resolution that `controls` leaves out to that of the control system's words.
    pub(crate) fn fill_steps(&self, controls: &mut Controls) {
        let has_modes = controls.detuning_max_hz.is_some();
        let keys: &[&str] = if has_modes { &["odf", "ms_blue"] } else { &["ising_plus"] };
        let port = keys.iter().find_map(|key| self.port(key, 0).ok());
        let (Some(system), Some(port)) = (self.system, port) else { return };
        let (resolution, passes) = (system.resolution(), f64::from(port.passes).abs());
        // With any other exponent, the amplitude words do not give evenly spaced amplitudes of the
        // tone.
        if controls.amplitude == AmplitudeControl::Variable && port.exponent == 1.0 {
            controls.amplitude_step.get_or_insert(1.0 / resolution.full_scale_word(&port));
        }
        if has_modes {
            controls.frequency_step_hz.get_or_insert(passes * resolution.frequency_step_hz());
        }
        // An Octet's 40 bits of phase are finer than any check.
        if has_modes && system == ControlSystem::Urukul {
            controls.phase_step_rad.get_or_insert(passes * resolution.phase_step_rad());
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        for (key, Modulator { output, frequency_hz, full_scale, .. }) in self.modulators() {
            let ions = output
                .ions_to_check()
                .max(frequency_hz.ions_to_check())
                .max(full_scale.ions_to_check());
            if ions > 1 && !key.starts_with("ion_") {
                return Err(format!("wiring.{key} serves all ions, so it takes single numbers"));
            }
            (0..ions).try_for_each(|ion| self.port(key, ion).map(drop))?;
        }
        if self.counters.len() > MAX_COUNTERS {
            return Err(format!("wiring.counters names more than {MAX_COUNTERS} inputs"));
        }
        match first_repeat(&self.counters) {
            Some(input) => Err(format!("wiring.counters names input {input} twice")),
            None => Ok(()),
        }
    }
}

//! Which hardware output carries each channel.

mod system;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::{is_default, positive};
use super::controls::{AmplitudeControl, Controls};
use crate::support::io::document;
use crate::support::lists::first_repeat;
pub use system::ControlSystem;
pub(crate) use system::Resolution;

/// A file of version 2 names at most this many photon counters.
const COUNTERS_OF_VERSION_2: usize = 4;

/// The built-in target that had one leg in ionweave 0.1.0.
pub(super) const REWIRED: &str = "chain-yb171";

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

/// The output and the modulator that play a channel. Only those whose keys start with `ion_` can differ
/// from ion to ion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Modulator {
    /// The output, counted from 0: an Octet's channel, 4 times an Urukul's card plus its channel, or 2 times a
    /// Phaser's card plus its channel.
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

/// The leg of a Raman transition on which an Octet corrects the drift of the laser's repetition rate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Feedback {
    /// The leg that all ions share.
    #[default]
    Shared,
    /// Each ion's own leg.
    Own,
    /// Neither.
    Off,
}

/// The leg of a Raman transition that all ions share. Each ion's own channel is the other leg.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SharedLeg {
    /// Its output.
    pub output: u16,
    /// Its frequency. An ion's own leg is resonant with the qubit at its own `frequency_hz`.
    pub frequency_hz: f64,
    /// The share of the output's range at which it plays.
    pub full_scale: f64,
    /// The leg that gets the feedback. Left out, it is this one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub feedback: Feedback,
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
    /// The beat note of each ion's own dipole force.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ion_odf: Option<Modulator>,
    /// The upper Mølmer–Sørensen tone of each ion's own beam.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ion_blue: Option<Modulator>,
    /// The lower one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ion_red: Option<Modulator>,
    /// A second beam that is on with every tone of the ions' own channels. Those channels then also play each global
    /// tone that has no modulator, and a turn about z that has none needs no light.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raman: Option<SharedLeg>,
    /// The beam that is on during the readout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detect: Option<Modulator>,
    /// For ARTIQ: the numbers of the TTL inputs that count photons.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub counters: Vec<u16>,
    /// For ARTIQ: the lab's own name for each device that differs from the usual one, such as `urukul0_ch1` or `ttl0`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub device_names: BTreeMap<String, String>,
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
            ("ion_odf", &self.ion_odf),
            ("ion_blue", &self.ion_blue),
            ("ion_red", &self.ion_red),
            ("detect", &self.detect),
        ];
        all.into_iter().filter_map(|(key, modulator)| Some((key, modulator.as_ref()?)))
    }

    /// A made-up wiring that has an output for everything that the system can play.
    pub(crate) fn example(system: ControlSystem) -> Self {
        document::parse("wiring", Self::example_text(system)).unwrap_or_default()
    }

    pub(super) fn example_text(system: ControlSystem) -> &'static str {
        match system {
            ControlSystem::Octet => include_str!("../../../targets/wiring/octet.yaml"),
            ControlSystem::Urukul => include_str!("../../../targets/wiring/urukul.yaml"),
            ControlSystem::Phaser => include_str!("../../../targets/wiring/phaser.yaml"),
        }
    }

    /// The wiring of [`REWIRED`] as it was in ionweave 0.1.0, if `key` names a field of a modulator that only that one has.
    pub(super) fn with_one_leg_for(self, key: &str) -> Self {
        let old: Self =
            document::parse("wiring", include_str!("../../../targets/wiring/one-leg.yaml"))
                .unwrap_or_default();
        let is_old = matches!(key.split('.').collect::<Vec<_>>()[..], ["wiring", name, _, ..] if old.has(name) && !self.has(name));
        if !is_old || self.raman.is_none() {
            return self;
        }
        let ion_xy = self
            .ion_xy
            .zip(old.ion_xy)
            .map(|(own, old)| Modulator { full_scale: old.full_scale, ..own });
        let Self { ms_blue, ms_red, global_xy, ion_z, .. } = old;
        let (ms_blue, ms_red) = (self.ms_blue.or(ms_blue), self.ms_red.or(ms_red));
        let (global_xy, ion_z) = (self.global_xy.or(global_xy), self.ion_z.or(ion_z));
        Self {
            ms_blue,
            ms_red,
            global_xy,
            ion_xy,
            ion_z,
            ion_blue: None,
            ion_red: None,
            raman: None,
            ..self
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.modulators().any(|(name, _)| name == key)
    }

    /// The ports of all modulators, for so many ions.
    pub(crate) fn ports(&self, ions: usize) -> impl Iterator<Item = Port> {
        self.modulators()
            .flat_map(move |(key, _)| (0..ions).filter_map(move |ion| self.port(key, ion).ok()))
    }

    /// Whether a reader of version 2 would refuse it.
    pub(crate) fn is_beyond_version_2(&self) -> bool {
        ["ion_odf", "ion_blue", "ion_red"].iter().any(|key| self.has(key))
            || self.raman.is_some()
            || !self.device_names.is_empty()
            || self.system == Some(ControlSystem::Phaser)
            || self.counters.len() > COUNTERS_OF_VERSION_2
    }

    /// The shared leg, as the port of a tone at 0 Hz.
    pub(crate) fn shared_leg(&self) -> Option<Port> {
        let &SharedLeg { output, frequency_hz, full_scale, .. } = self.raman.as_ref()?;
        Some(Port {
            key: "raman",
            output: output.into(),
            frequency_hz,
            passes: 1,
            full_scale,
            exponent: 1.0,
        })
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
        let keys: &[&str] =
            if has_modes { &["odf", "ms_blue", "ion_odf", "ion_blue"] } else { &["ising_plus"] };
        let port = keys.iter().find_map(|key| self.port(key, 0).ok());
        let (Some(system), Some(port)) = (self.system, port) else { return };
        let (resolution, passes) = (system.resolution(), f64::from(port.passes).abs());
        // With any other exponent, the amplitude words do not give evenly spaced amplitudes of the
        // tone.
        if controls.amplitude == AmplitudeControl::Variable && port.exponent == 1.0 {
            controls
                .amplitude_step
                .get_or_insert(1.0 / resolution.full_scale_word(port.full_scale));
        }
        if has_modes {
            controls.frequency_step_hz.get_or_insert(passes * resolution.frequency_step_hz());
        }
        // An Octet's 40 bits of phase are finer than any check.
        if has_modes && system != ControlSystem::Octet {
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
        if let Some(leg) = self.shared_leg() {
            positive("wiring.raman.frequency_hz", leg.frequency_hz)?;
            if !(leg.full_scale > 0.0 && leg.full_scale <= 1.0) {
                return Err(format!(
                    "wiring.raman.full_scale is {}, but is a share of the output's range",
                    leg.full_scale
                ));
            }
        }
        let is_usual = |name: &&String| {
            let kind = String::from_iter(name.split(|letter: char| letter.is_ascii_digit()));
            ["urukul_ch", "phaser_channel", "phaser_channel_sw", "ttl"].contains(&kind.as_str())
        };
        if let Some(name) = self.device_names.keys().find(|name| !is_usual(name)) {
            return Err(format!(
                "wiring.device_names has the key {name:?}, but its keys are the usual names, such as urukul0_ch1, \
                 phaser0_channel1, phaser0_channel1_sw and ttl0"
            ));
        }
        match first_repeat(&self.counters) {
            Some(input) => Err(format!("wiring.counters names input {input} twice")),
            None => Ok(()),
        }
    }
}

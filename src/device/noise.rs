//! Noise rates and error probabilities.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::{finite, is_default, non_negative, one_per_ion};
use super::per_ion::PerIon;

/// The noise of a device. A key that is absent is 0.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Noise {
    /// Dephasing during `ising` events at full amplitude, in 1/s.
    pub rayleigh: f64,
    /// Scattering from 0 to 1 during `ising` events at full amplitude, in 1/s.
    pub raman_01: f64,
    /// Scattering from 1 to 0 during `ising` events at full amplitude, in 1/s.
    pub raman_10: f64,
    /// Dephasing along lab z until `measure` starts, in 1/s.
    pub dephasing: f64,
    /// The chance that an addressed flip or rotation depolarises each of its ions.
    pub addressed_error: f64,
    /// The chance that a global flip or rotation depolarises each ion.
    pub global_error: f64,
    /// The chance that each measured bit is wrong.
    pub readout_error: f64,
    /// The chance that a 0 is read as 1, in place of `readout_error`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readout_01: Option<PerIon>,
    /// The chance that a 1 is read as 0, in place of `readout_error`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readout_10: Option<PerIon>,
    /// Shot-to-shot standard deviation of the global drive's power, as a share of it. The
    /// amplitude of every `ising` event of a shot is scaled by one factor.
    #[serde(skip_serializing_if = "is_default")]
    pub power_sigma: f64,
    /// A static shift f of every qubit's frequency: `H = πf ΣZ` until `measure` starts.
    #[serde(skip_serializing_if = "is_default")]
    pub field_offset_hz: f64,
    /// Shot-to-shot standard deviation of that shift.
    #[serde(skip_serializing_if = "is_default")]
    pub field_sigma_hz: f64,
    /// The thermal occupation of each mode.
    #[serde(skip_serializing_if = "is_default")]
    pub mean_phonons: f64,
    /// How far every mode lies above its stated frequency.
    #[serde(skip_serializing_if = "is_default")]
    pub mode_error_hz: f64,
    /// The relative error of every addressed angle.
    #[serde(skip_serializing_if = "is_default")]
    pub over_rotation: f64,
    /// The share of an addressed angle that each neighbouring ion gets.
    #[serde(skip_serializing_if = "is_default")]
    pub crosstalk: f64,
    /// The qubit's shift f at full amplitude of the global drive: `H = πf·a(t)²·ΣZ`.
    #[serde(skip_serializing_if = "is_default")]
    pub stark_shift_hz: f64,
    /// The quanta that the centre-of-mass mode gains each second.
    #[serde(skip_serializing_if = "is_default")]
    pub heating: f64,
    /// Values for each ion, which replace the common ones.
    #[serde(skip_serializing_if = "is_default")]
    pub per_ion: PerIonNoise,
}

/// An entry of [`Noise::ion_keys`] for a key that takes a list itself.
fn readout_key<'a>(
    name: &'static str,
    own: &'a Option<PerIon>,
    per_ion: &'a Option<Vec<f64>>,
) -> (&'static str, f64, Option<&'a [f64]>) {
    match own {
        Some(PerIon::Each(each)) => (name, 0.0, per_ion.as_deref().or(Some(each))),
        Some(PerIon::Uniform(common)) => (name, *common, per_ion.as_deref()),
        None => (name, 0.0, per_ion.as_deref()),
    }
}

/// Declares everything that lists the keys of [`Noise`] that can differ from ion to ion.
macro_rules! per_ion_keys {
    ($($key:ident),+) => {
        /// Lists with one value for each ion. The keys mean what they mean in [`Noise`].
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        #[allow(missing_docs)]
        pub struct PerIonNoise {
            $(#[serde(skip_serializing_if = "Option::is_none")] pub $key: Option<Vec<f64>>,)+
            #[serde(skip_serializing_if = "Option::is_none")]
            pub readout_error: Option<Vec<f64>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub readout_01: Option<Vec<f64>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub readout_10: Option<Vec<f64>>,
        }

        /// The noise that acts on one ion. The keys mean what they mean in [`Noise`].
        #[derive(Debug, Clone, Copy, Default, PartialEq)]
        pub(crate) struct IonNoise {
            $(pub $key: f64,)+
            pub readout: Readout,
        }

        impl Noise {
            /// The name, the common value and the list of each key that can differ from ion to ion.
            pub(crate) fn ion_keys(&self) -> [(&'static str, f64, Option<&[f64]>); 9] {
                let each = &self.per_ion;
                [
                    $((stringify!($key), self.$key, each.$key.as_deref()),)+
                    ("readout_error", self.readout_error, each.readout_error.as_deref()),
                    readout_key("readout_01", &self.readout_01, &each.readout_01),
                    readout_key("readout_10", &self.readout_10, &each.readout_10),
                ]
            }

            /// The noise on one ion.
            pub(crate) fn on(&self, ion: usize) -> IonNoise {
                $(let $key = self.per_ion.$key.as_ref().map_or(self.$key, |each| each[ion]);)+
                IonNoise { $($key,)+ readout: self.readout(ion) }
            }
        }
    };
}

per_ion_keys!(rayleigh, raman_01, raman_10, dephasing, addressed_error, global_error);

/// The chances that an ion's 0 is read as 1, and that its 1 is read as 0.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Readout(pub [f64; 2]);

impl Readout {
    /// The measured ⟨Z⟩ is this times the true one, plus [`Self::offset`].
    pub fn contrast(self) -> f64 {
        1.0 - self.0[0] - self.0[1]
    }

    pub fn offset(self) -> f64 {
        self.0[1] - self.0[0]
    }

    /// The measured ⟨Z⟩, from the true one.
    pub fn of_spin(self, z: f64) -> f64 {
        self.contrast() * z + self.offset()
    }

    /// The measured ⟨ZZ⟩ of this ion and another, from the true one and from the true ⟨Z⟩ of both.
    pub fn of_pair(self, other: Self, zz: f64, [own_z, other_z]: [f64; 2]) -> f64 {
        self.contrast() * (other.contrast() * zz + other.offset() * own_z)
            + self.offset() * other.of_spin(other_z)
    }

    /// The same readout of an ion whose ⟨Z⟩ is first multiplied by `kept`.
    pub fn after_loss(self, kept: f64) -> Self {
        Self(self.0.map(|chance| chance + (1.0 - kept) * self.contrast() / 2.0))
    }
}

impl Noise {
    /// The readout errors of one ion.
    pub(crate) fn readout(&self, ion: usize) -> Readout {
        let own = |each: &Option<Vec<f64>>| each.as_ref().map(|each| each[ion]);
        let either = own(&self.per_ion.readout_error).unwrap_or(self.readout_error);
        let common = |chances: &Option<PerIon>| chances.as_ref().map(|it| it.get(ion));
        let from_zero = own(&self.per_ion.readout_01).or_else(|| common(&self.readout_01));
        let from_one = own(&self.per_ion.readout_10).or_else(|| common(&self.readout_10));
        Readout([from_zero, from_one].map(|chance| chance.unwrap_or(either)))
    }

    /// The keys of the readout alone.
    pub(crate) fn of_readout(&self) -> Self {
        let Self { readout_error, readout_01, readout_10, per_ion, .. } = self.clone();
        let per_ion = PerIonNoise {
            readout_error: per_ion.readout_error,
            readout_01: per_ion.readout_01,
            readout_10: per_ion.readout_10,
            ..PerIonNoise::default()
        };
        Self { readout_error, readout_01, readout_10, per_ion, ..Self::default() }
    }

    /// Whether `readout_01` or `readout_10` is given.
    pub(crate) fn has_unequal_readout(&self) -> bool {
        let lists = [&self.per_ion.readout_01, &self.per_ion.readout_10];
        self.readout_01.is_some()
            || self.readout_10.is_some()
            || lists.iter().any(|it| it.is_some())
    }
}

/// Whether a key of [`Noise::ion_keys`] holds a probability.
pub(crate) fn is_probability(key: &str) -> bool {
    key.ends_with("_error") || key.starts_with("readout")
}

impl Noise {
    pub(super) fn check(&self, ions: usize) -> Result<(), String> {
        for (name, common, each) in self.ion_keys() {
            let own_lists = [
                ("readout_01", &self.per_ion.readout_01),
                ("readout_10", &self.per_ion.readout_10),
            ];
            let folder = if own_lists.contains(&(name, &None)) { "noise" } else { "noise.per_ion" };
            let each_key = format!("{folder}.{name}");
            each.map_or(Ok(()), |each| one_per_ion(&each_key, each, ions))?;
            let common_key = format!("noise.{name}");
            let listed = each.unwrap_or_default().iter().map(|&value| (&each_key, value));
            for (key, value) in listed.chain([(&common_key, common)]) {
                non_negative(key, value)?;
                if is_probability(name) && value > 1.0 {
                    return Err(format!("{key} is {value}, but a probability is at most 1"));
                }
            }
        }
        non_negative("noise.power_sigma", self.power_sigma)?;
        non_negative("noise.field_sigma_hz", self.field_sigma_hz)?;
        non_negative("noise.mean_phonons", self.mean_phonons)?;
        non_negative("noise.heating", self.heating)?;
        for (key, share) in [("over_rotation", self.over_rotation), ("crosstalk", self.crosstalk)] {
            if share.is_nan() || share.abs() >= 1.0 {
                return Err(format!(
                    "noise.{key} is {share}, but must be a share between -1 and 1"
                ));
            }
        }
        finite("noise.stark_shift_hz", &[self.stark_shift_hz])?;
        finite("noise.field_offset_hz", &[self.field_offset_hz])?;
        finite("noise.mode_error_hz", &[self.mode_error_hz])
    }
}

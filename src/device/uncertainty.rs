//! The uncertainties of a target, and the target that a calibration gives.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::positive;
use super::file::{CouplingModel, FORMATS, TargetFile};
use super::measured::{Measured, OrFile};
use super::resolved::{Device, PerIon};
use super::target::Target;

/// Standard uncertainties. A key that is left out has the size of a usual drift.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Uncertainty {
    /// Of the modes' frequencies: one number, or one for each mode.
    pub frequencies_hz: Option<PerIon>,
    /// Of the ions' Rabi rates, as a share of each.
    pub rabi_share: Option<PerIon>,
    /// Of `noise.mean_phonons`.
    pub mean_phonons: Option<f64>,
    /// Of the chance that a 0 is read as 1.
    pub readout_01: Option<PerIon>,
    /// Of the chance that a 1 is read as 0.
    pub readout_10: Option<PerIon>,
    /// The checksums of the counts that were fitted, so that a later fit uses none of them twice.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fitted_counts: Vec<u32>,
}

impl Uncertainty {
    pub(super) fn check(&self, modes: usize, ions: usize) -> Result<(), String> {
        if let Some(PerIon::Each(each)) = &self.frequencies_hz
            && each.len() != modes
        {
            return Err(format!(
                "uncertainty.frequencies_hz has {} values for {modes} modes",
                each.len()
            ));
        }
        let lists = [
            ("frequencies_hz", &self.frequencies_hz, modes),
            ("rabi_share", &self.rabi_share, ions),
            ("readout_01", &self.readout_01, ions),
            ("readout_10", &self.readout_10, ions),
        ];
        for (key, values, count) in lists {
            values
                .iter()
                .try_for_each(|it| it.check_positive(&format!("uncertainty.{key}"), count))?;
        }
        self.mean_phonons.map_or(Ok(()), |it| positive("uncertainty.mean_phonons", it))
    }
}

/// The values that a calibration has found.
pub(crate) struct Fitted {
    pub frequencies_hz: Vec<f64>,
    pub rabi_hz: Vec<f64>,
    pub mean_phonons: f64,
    /// By ion: the chances that a 0 is read as 1, and then those of the reverse.
    pub readout: [Vec<f64>; 2],
    pub uncertainty: Uncertainty,
}

impl Target {
    pub(crate) fn uncertainty(&self) -> Option<&Uncertainty> {
        self.file.uncertainty.as_ref()
    }

    /// The same target with measured modes. `device` is what it gives for these ions, and has a carrier.
    pub(crate) fn with_fitted(&self, device: &Device, fitted: Fitted) -> Self {
        let Fitted { frequencies_hz, rabi_hz, mean_phonons, readout, uncertainty } = fitted;
        let (coupling, ions) = (&device.coupling, rabi_hz.len());
        let row = |ion: usize| {
            let rabi = coupling.rabi_hz.as_ref().map_or(1.0, |hz| TAU * hz.get(ion));
            coupling.modes.iter().map(|mode| mode.g.get(ion) / rabi).collect()
        };
        let driven = coupling.modes.iter().position(|mode| mode.offset_hz == 0.0);
        let coupling = CouplingModel {
            com_hz: driven.map(|mode| frequencies_hz[mode]),
            measured: Some(Measured {
                frequencies_hz: OrFile::Inline(frequencies_hz),
                lamb_dicke: OrFile::Inline((0..ions).map(row).collect()),
                rabi_hz: OrFile::Inline(PerIon::Each(rabi_hz)),
            }),
            layout: coupling.layout.clone(),
            ..CouplingModel::default()
        };
        let mut noise = self.file.noise.clone();
        (noise.mean_phonons, noise.readout_error) = (mean_phonons, 0.0);
        (noise.readout_01, noise.readout_10, noise.per_ion.readout_error) = (None, None, None);
        [noise.per_ion.readout_01, noise.per_ion.readout_10] = readout.map(Some);
        let file = TargetFile {
            format: FORMATS[2].to_owned(),
            ions: Some(ions),
            coupling,
            noise,
            uncertainty: Some(uncertainty),
            ..self.file.clone()
        };
        Self { file, sources: Default::default() }
    }
}

//! The target that a calibration gives.

use std::f64::consts::TAU;

use super::file::{CouplingModel, FORMATS, TargetFile};
use super::measured::{Measured, OrFile};
use super::per_ion::PerIon;
use super::resolved::Device;
use super::target::Target;
use super::uncertainty::Uncertainty;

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
        let each = &mut noise.per_ion;
        (each.readout_error, each.readout_01, each.readout_10) = (None, None, None);
        [noise.readout_01, noise.readout_10] = readout.map(|chances| Some(PerIon::Each(chances)));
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

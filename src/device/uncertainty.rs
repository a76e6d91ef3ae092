//! The uncertainties of a target's values.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::positive;
use super::per_ion::PerIon;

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

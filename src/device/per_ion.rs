//! A value that may differ from ion to ion.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::{one_per_ion, positive};

/// One number for all ions, or one for each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a number, or a list of numbers with one for each ion")]
#[non_exhaustive]
pub enum PerIon {
    /// The same for every ion.
    Uniform(f64),
    /// By ion.
    Each(Vec<f64>),
}

impl PerIon {
    /// The value for one ion.
    ///
    /// # Panics
    /// If the list has no such ion.
    pub fn get(&self, ion: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[ion],
        }
    }

    /// The value for each of `ions` ions in turn.
    pub(crate) fn values(&self, ions: usize) -> impl Iterator<Item = f64> {
        (0..ions).map(|ion| self.get(ion))
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        match self {
            Self::Uniform(value) => *value *= factor,
            Self::Each(values) => values.iter_mut().for_each(|value| *value *= factor),
        }
    }

    /// Checks that there is a positive value for each ion. `key` names them in the error.
    pub(super) fn check_positive(&self, key: &str, ions: usize) -> Result<(), String> {
        if let Self::Each(each) = self {
            one_per_ion(key, each, ions)?;
        }
        self.values(ions).try_for_each(|value| positive(key, value))
    }
}

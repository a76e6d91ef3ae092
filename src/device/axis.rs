//! The axes of the Bloch sphere.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An axis of the Bloch sphere in the lab frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    /// σx.
    #[serde(alias = "X")]
    X,
    /// σy.
    #[serde(alias = "Y")]
    Y,
    /// σz, along which ions are prepared and measured.
    #[serde(alias = "Z")]
    Z,
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x", "y", "z"][*self as usize])
    }
}

//! Which hardware output carries each channel.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Which hardware output carries each channel.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Wiring {}

impl Wiring {
    pub(super) fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

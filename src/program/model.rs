//! What a schedule is meant to do.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The kind of a [`Program`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProgramKind {
    /// Preparation, layers of cost and mixer, and readout.
    Qaoa,
    /// Only `exp(−iγC)`.
    Block,
}

/// What a schedule is meant to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Program {
    /// A whole QAOA program or one cost block.
    pub kind: ProgramKind,
    /// The cost angle of each layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer; none for a block.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beta: Vec<f64>,
}

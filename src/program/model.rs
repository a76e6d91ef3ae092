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
    /// Preparation, `exp(−iT(C + B·ΣX))` in second-order steps, and readout.
    Quench,
}

/// A start near a known cut, with the mixer turned to match.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct WarmStart {
    /// The side of each ion as 0 or 1, ion 0 first.
    pub bits: String,
    /// How far each ion starts from its bit, towards |+⟩, in radians: from 0 to π/2.
    pub angle: f64,
}

/// What a schedule is meant to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Program {
    /// A QAOA program, one cost block or a quench.
    pub kind: ProgramKind,
    /// The cost angle of each QAOA layer, or the time of each step of a quench.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer; none for a block.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beta: Vec<f64>,
    /// For QAOA: where it starts, if not from |+…+⟩.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warm_start: Option<WarmStart>,
    /// For a quench: the transverse field B.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transverse: Option<f64>,
    /// For a quench: `plus`, or the bit of each ion with ion 0 first. All 0 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<String>,
}

/// The angles of QAOA, or with no β those of one cost block.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Angles {
    /// The cost angle of each QAOA layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each.
    pub beta: Vec<f64>,
}

impl Angles {
    /// QAOA with a γ and a β for each layer.
    pub fn qaoa(gamma: impl Into<Vec<f64>>, beta: impl Into<Vec<f64>>) -> Self {
        Self { gamma: gamma.into(), beta: beta.into() }
    }

    /// Only `exp(−iγC)`.
    pub fn block(gamma: f64) -> Self {
        Self::qaoa([gamma], [])
    }
}

impl Program {
    pub(crate) fn new(kind: ProgramKind, gamma: Vec<f64>, beta: Vec<f64>) -> Self {
        Self { kind, gamma, beta, warm_start: None, transverse: None, initial: None }
    }

    /// Whether it prepares the ions and reads them out, as all but a block does.
    pub fn is_measured(&self) -> bool {
        self.kind != ProgramKind::Block
    }

    /// The same program at other angles.
    pub(crate) fn with_angles(&self, angles: &Angles) -> Self {
        Self { gamma: angles.gamma.clone(), beta: angles.beta.clone(), ..self.clone() }
    }

    /// The bits of the classical cut from which it starts, if any.
    pub(crate) fn starting_cut(&self) -> Option<&str> {
        self.warm_start.as_ref().map(|start| start.bits.as_str())
    }

    /// The first of its features that version 1 of the schedule format lacks.
    pub(crate) fn beyond_version_1(&self) -> Option<&'static str> {
        let quench = (self.kind == ProgramKind::Quench).then_some("a quench");
        quench.or(self.warm_start.as_ref().map(|_| "a warm start"))
    }
}

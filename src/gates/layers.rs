//! A gathered circuit, as a schedule stores it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Rotations of single ions, and then one Ising block.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GateLayer {
    /// They act in this order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rotations: Vec<IonRotation>,
    /// The terms of `exp(−i Σ θ ZZ)`. Terms on the same pair add.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub couplings: Vec<PairAngle>,
}

/// `exp(−i·v·σ/2)` on one ion.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct IonRotation {
    pub ion: usize,
    /// v, the axis times the angle in radians.
    pub by: [f64; 3],
    /// The index of the formula whose value multiplies v.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formula: Option<u32>,
}

/// One term `θ ZZ` of a block.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PairAngle {
    pub ions: [usize; 2],
    /// θ in radians.
    pub theta: f64,
    /// The index of the formula whose value multiplies θ.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formula: Option<u32>,
}

/// Moves everything on qubit k to the ion `ion_of_qubit[k]`.
pub(crate) fn move_to_ions(layers: &mut [GateLayer], ion_of_qubit: &[usize]) {
    for GateLayer { rotations, couplings } in layers {
        rotations.iter_mut().for_each(|it| it.ion = ion_of_qubit[it.ion]);
        couplings.iter_mut().for_each(|it| it.ions = it.ions.map(|qubit| ion_of_qubit[qubit]));
    }
}

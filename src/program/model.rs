//! What a schedule is meant to do.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ramp::Ramp;
use crate::gates::layers::GateLayer;
use crate::graph::PauliTerm;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, suggest_among};
use crate::support::lists::first_repeat;

/// The kind of a [`Program`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProgramKind {
    /// Preparation, layers of cost and mixer, and readout.
    Qaoa,
    /// Only `exp(−iγC)`.
    Block,
    /// Preparation, `exp(−iT(C + B·ΣX))` in second-order steps, and readout. A sum of any Pauli terms may
    /// stand for C, and an analog evolution has no steps.
    Quench,
    /// A circuit of gates, gathered into Ising blocks.
    Circuit,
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
    /// A QAOA program, one cost block, a quench or a circuit.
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
    /// For a quench or a circuit: `plus`, or one of `01+-rl` for each ion with ion 0 first. All 0 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<String>,
    /// The basis in which each ion is read, `x`, `y` or `z`, with ion 0 first. All z if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measure: Option<String>,
    /// For a quench: a field that changes with time, in place of `transverse`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ramp: Option<Ramp>,
    /// For a quench: whether the field is on during the coupling, with one pulse for each step.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) analog: bool,
    /// For a quench under any Pauli sum: its terms, in the groups of a half step. One group holds the fields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) groups: Vec<Vec<PauliTerm>>,
    /// For a circuit: the name and the value of each input.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<(String, f64)>,
    /// For a circuit: its gates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) gates: Option<GatheredGates>,
}

/// The gates of a circuit, gathered into Ising blocks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GatheredGates {
    /// Whether it may meet any state, and has no preparation and no readout.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unitary: bool,
    /// Whether its swaps only relabel the ions. `ions` then names the qubits at the end.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub relabelled: bool,
    /// Expressions of the inputs, as OpenQASM 3 writes them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub formulas: Vec<String>,
    pub layers: Vec<GateLayer>,
}

/// The angles of QAOA, with no β those of one cost block, or the inputs of a circuit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Angles {
    /// The cost angle of each QAOA layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each.
    pub beta: Vec<f64>,
    /// New values for inputs of a circuit, by name.
    pub params: Vec<(String, f64)>,
}

impl Angles {
    /// QAOA with a γ and a β for each layer.
    pub fn qaoa(gamma: impl Into<Vec<f64>>, beta: impl Into<Vec<f64>>) -> Self {
        Self { gamma: gamma.into(), beta: beta.into(), params: Vec::new() }
    }

    /// Only `exp(−iγC)`.
    pub fn block(gamma: f64) -> Self {
        Self::qaoa([gamma], [])
    }

    /// Values for inputs of a circuit. The others keep theirs.
    pub fn params<S: Into<String>>(values: impl IntoIterator<Item = (S, f64)>) -> Self {
        let params = values.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Self { params, ..Self::qaoa([], []) }
    }
}

impl Program {
    pub(crate) fn new(kind: ProgramKind, gamma: Vec<f64>, beta: Vec<f64>) -> Self {
        Self {
            kind,
            gamma,
            beta,
            warm_start: None,
            transverse: None,
            initial: None,
            measure: None,
            ramp: None,
            analog: false,
            groups: Vec::new(),
            inputs: Vec::new(),
            gates: None,
        }
    }

    /// A probe: the couplings act for this time on |+…+⟩, or on |−…−⟩ if it `starts_in_one`, and the ions are read along x.
    pub(crate) fn probe(ions: usize, time: f64, starts_in_one: bool) -> Self {
        Self {
            transverse: Some(0.0),
            initial: Some(if starts_in_one { "-".repeat(ions) } else { "plus".into() }),
            measure: Some("x".repeat(ions)),
            ..Self::new(ProgramKind::Quench, vec![time], Vec::new())
        }
    }

    /// Its γ and its β, which with its inputs name a point of a scan.
    pub(crate) fn angle_lists(&self) -> [&[f64]; 2] {
        [&self.gamma, &self.beta]
    }

    /// Whether it prepares the ions and reads them out, as all but a block does.
    pub fn is_measured(&self) -> bool {
        self.kind != ProgramKind::Block && !self.gates.as_ref().is_some_and(|gates| gates.unitary)
    }

    /// Whether its blocks have the couplings of the schedule's problem. A circuit or a Pauli sum brings its own.
    pub(crate) fn has_a_graph(&self) -> bool {
        self.gates.is_none() && self.groups.is_empty()
    }

    /// The mean of the transverse field during a step.
    pub(crate) fn field_in(&self, step: usize) -> f64 {
        self.ramp.as_ref().map_or(self.transverse.unwrap_or(0.0), |ramp| ramp.mean_in(step))
    }

    pub(super) fn greatest_field(&self) -> f64 {
        let fields = self.ramp.iter().flat_map(|ramp| &ramp.fields).chain(&self.transverse);
        fields.fold(0.0, |most, field| field.abs().max(most))
    }

    /// Gives inputs new values.
    pub(crate) fn set_inputs(&mut self, values: &[(String, f64)]) -> Result<()> {
        if let Some(name) = first_repeat(values.iter().map(|it| &it.0)) {
            return Err(Error::input(format!("option `param` names {} twice", excerpt(name))));
        }
        for (name, value) in values {
            let Some(input) = self.inputs.iter_mut().find(|input| input.0 == *name) else {
                let help = match self.inputs.is_empty() {
                    true => {
                        "only an OpenQASM 3 circuit that declares an `input` has one".to_owned()
                    }
                    false => suggest_among(name, self.inputs.iter().map(|input| input.0.as_str())),
                };
                return Err(Error::input(format!("the program has no input {}", excerpt(name)))
                    .with_help(help));
            };
            input.1 = *value;
        }
        Ok(())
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
        quench.or(self.warm_start.as_ref().map(|_| "a warm start")).or(self.beyond_version_2())
    }

    /// The first of its features that version 2 lacks.
    pub(crate) fn beyond_version_2(&self) -> Option<&'static str> {
        let is_tilted =
            |letters: &String| letters != "plus" && letters.contains(|it| it != '0' && it != '1');
        let features = [
            (self.kind == ProgramKind::Circuit, "a circuit"),
            (!self.groups.is_empty(), "program.groups"),
            (self.ramp.is_some(), "program.ramp"),
            (self.analog, "program.analog"),
            (self.measure.is_some(), "program.measure"),
            (self.initial.as_ref().is_some_and(is_tilted), "a product state in program.initial"),
        ];
        features.into_iter().find_map(|(is_used, feature)| is_used.then_some(feature))
    }
}

//! What `verify` is asked, and what it answers.

use serde::Serialize;

use crate::device::Target;
use crate::gates::GateCircuit;
use crate::graph::{Graph, PauliSum};
use crate::schedule::{CoherentMethod, Violation};

/// What to hold a schedule to, whatever it claims. What is left out is taken from the file on trust.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The problem that it must apply. Nodes are matched to ions by their labels.
    pub graph: Option<Graph>,
    /// The circuit that it must play. Qubits are matched to ions by their labels.
    pub circuit: Option<GateCircuit>,
    /// The Pauli sum under which it must evolve.
    pub hamiltonian: Option<PauliSum>,
    /// The device on which it must do so.
    pub target: Option<Target>,
    /// The greatest coupling error that passes.
    pub tolerance: Option<f64>,
    /// The greatest coherent error that passes.
    pub max_infidelity: Option<f64>,
}

/// The verdict on a schedule.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the schedule does what it claims, within its device's limits.
    pub ok: bool,
    /// The greatest `‖A′−A‖/‖A‖` of any cost block. NaN if the events are too broken to give one.
    pub coupling_error: f64,
    /// The coupling error that the schedule was held to.
    pub claimed_error: f64,
    /// The infidelity that the pulses themselves cause on the nominal device: through the carrier,
    /// the motion and rotations of finite length, apart from coupling error and noise. It is 1 if the
    /// effect of an event cannot be bounded, and NaN if the events are too broken to give one.
    pub coherent_error: f64,
    /// How that figure was found.
    pub coherent_method: CoherentMethod,
    /// The coherent error that the schedule was held to. A file of the spin-only model claims none.
    pub claimed_coherent_error: Option<f64>,
    /// `Σ|α|²` over the modes and ions, at the ends of the cost blocks.
    pub squared_displacement: f64,
    /// The rules that it breaks.
    pub violations: Vec<Violation>,
    /// What should give pause, even if it passes.
    pub warnings: Vec<String>,
    /// What was taken from the file without a check.
    pub trusted: Vec<String>,
    /// What could not be checked or bounded.
    pub unverified: Vec<String>,
}

impl VerifyOptions {
    /// Whether the user has given what the schedule is to do.
    pub(super) fn has_a_program(&self) -> bool {
        self.graph.is_some() || self.circuit.is_some() || self.hamiltonian.is_some()
    }
}

//! The figures of a compilation.

use serde::Serialize;

use crate::program::ProgramKind;
use crate::synth::method::Method;

/// What a schedule takes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The entangling pulses of all layers.
    pub pulses: usize,
    /// The single-ion flips of all layers.
    pub flips: usize,
    /// The paper's T = Σw of one cost block, for each unit of γ. A pulse of many tones counts as 1.
    /// For a circuit, a Pauli sum or an analog evolution, it is that of all blocks at their angles.
    pub ising_time: f64,
    /// The time from the first event to the end of the last.
    pub duration_s: f64,
}

/// The figures of a compilation. Its JSON form is what `compile --json` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The method that made the schedule; never `Auto`. If blocks differ, it is the one that made the most. An
    /// analog evolution, which fits one pulse, counts as `Pursuit`.
    pub method: Method,
    /// The name of the target.
    pub target: String,
    /// The ions in the trap, idle ones included.
    pub ions: usize,
    /// QAOA, one block, a quench or a circuit.
    pub program: ProgramKind,
    /// The number of Ising blocks.
    pub blocks: usize,
    /// What the schedule takes.
    #[serde(flatten)]
    pub cost: Cost,
    /// What the edge-by-edge baseline takes at the same angles, on a device that can run it.
    pub baseline: Option<Cost>,
    /// The greatest `‖A′−A‖/‖A‖` of any layer, as `verify` recomputes it.
    pub coupling_error: f64,
    /// At most this much of it comes from the resolution of the clock, amplitude and frequency.
    pub rounding_error: f64,
    /// The infidelity that the pulses themselves cause on the nominal device, as `verify` finds it.
    pub coherent_error: f64,
    /// A best cut of the compiled couplings is worth at most this much less than the graph's best.
    pub cut_loss_bound: f64,
    /// No exact sequence of one tone pair has a lower `ising_time`.
    pub time_lower_bound: f64,
    /// `ising_time` over that bound. An approximation can be below 1.
    pub time_ratio: f64,
    /// With many tones on a beam for each ion: the length of a block's one pulse. For a circuit or a Pauli sum, it is the
    /// sum over the blocks.
    pub pulse_length_s: Option<f64>,
    /// No pulse that closes all loops, with its tones and envelopes within the device's limits, gives those angles in less.
    pub pulse_lower_bound_s: Option<f64>,
    /// The spectral error of the sparsifier, if there is one.
    pub spectral_error: Option<f64>,
    /// With several modes: the largest displacement |α| that any pulse leaves in one.
    pub residual_displacement: Option<f64>,
    /// Whether a spin echo cancels a slow field.
    pub echo: bool,
    /// The ways in which systematic errors are cancelled, in words.
    pub compensation: Vec<String>,
    /// The cost angle of each layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer.
    pub beta: Vec<f64>,
    /// An estimate of the expected cut under the target's noise, where the compiler has one.
    pub predicted_cut: Option<f64>,
    /// Its standard uncertainty, from whatever was sampled, estimated or truncated; 0 if nothing was.
    pub predicted_cut_error: Option<f64>,
    /// For an Ising or QUBO problem: the predicted cut as an energy, in the user's own units.
    pub predicted_energy: Option<f64>,
    /// The standard uncertainty of that energy.
    pub predicted_energy_error: Option<f64>,
    /// For an objective to maximise: its predicted value, the negative of `predicted_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predicted_objective: Option<f64>,
    /// For a warm start: the value of the cut that it starts from.
    pub classical_cut: Option<f64>,
    /// For an Ising or QUBO problem: the same as an energy, in the user's own units.
    pub classical_energy: Option<f64>,
    /// For a block or a quench: its infidelity before readout, from noise and coupling error together. It
    /// is simulated if that is quick, and otherwise estimated.
    pub predicted_error: Option<f64>,
    /// For a quench: the infidelity between the state that its steps give and that of the exact evolution.
    pub trotter_error: Option<f64>,
    /// Whether that is an estimate from commutators, because the state vectors would take too long.
    pub trotter_error_is_estimate: Option<bool>,
    /// For a quench: a bound on the operator norm of the difference between its steps and the exact evolution.
    pub trotter_error_bound: Option<f64>,
    /// What was chosen, assumed or approximated.
    pub notes: Vec<String>,
    /// Problems that the user should know of before running the schedule.
    pub warnings: Vec<String>,
}

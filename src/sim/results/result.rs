//! What a simulation predicts.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::graph::Edge;
use crate::schedule::Schedule;
use crate::sim::options::Engine;

/// The predicted outcome of a schedule. Cuts are in the weights of its `problem`, and ion 0 is
/// the leftmost character of a bit string. With fields, the value of a cut also has `−Σ h Z/2`.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The engine that ran; never [`Engine::Auto`].
    pub engine: Engine,
    /// The mean value of the measured cut.
    pub expected_cut: f64,
    /// The standard error of `expected_cut` from sampling; 0 if nothing was sampled.
    pub std_error: f64,
    /// The standard uncertainty of `expected_cut` from whatever was estimated or truncated; 0 if nothing was.
    pub model_error: f64,
    /// The mean of `Σ c ZZ + Σ h Z + offset`, in the units in which the problem was given.
    pub expected_energy: f64,
    /// The number of trajectories or histories, if any were sampled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectories: Option<usize>,
    /// The value of the best cut known.
    pub max_cut: f64,
    /// Whether no cut is better than `max_cut`.
    pub max_cut_proven: bool,
    /// For an Ising problem or a QUBO: the energy that goes with `max_cut`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_energy: Option<f64>,
    /// `expected_cut / max_cut`, unless no cut has a positive value. For an Ising problem or a QUBO
    /// it is the share of the way from a random guess's energy to `min_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approximation_ratio: Option<f64>,
    /// The chance that a shot gives an optimal cut.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimal_probability: Option<f64>,
    /// ⟨ψ|ρ|ψ⟩ before readout, with ψ the state that the `program` gives on the `problem`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fidelity: Option<f64>,
    /// Under `laser`: the population that reached the cut-off of the Fock space, or passed it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub leak: Option<f64>,
    /// The probability of every bit string.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probabilities: Option<BTreeMap<String, f64>>,
    /// How often each bit string was drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counts: Option<BTreeMap<String, u64>>,
    /// If the shots are not independent: the number of trajectories from whose mean they were drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shot_trajectories: Option<usize>,
    /// The best cut among the shots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_cut: Option<BestCut>,
    /// For an Ising problem or a QUBO: the energy of `best_cut`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_energy: Option<f64>,
    /// For an objective to maximise: its mean, the negative of `expected_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_objective: Option<f64>,
    /// For an objective to maximise: its greatest value known, the negative of `min_energy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_objective: Option<f64>,
    /// For an objective to maximise: its value in the best shot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_objective: Option<f64>,
    /// The measured ⟨X⟩ of each ion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<Vec<f64>>,
    /// The measured ⟨Y⟩ of each ion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<Vec<f64>>,
    /// The measured ⟨Z⟩ of each ion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub z: Option<Vec<f64>>,
    /// Wineland's squeezing parameter ξ², which is 1 for a product state. It is left out if the mean spin is
    /// too short to have a direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub squeezing: Option<f64>,
    /// The measured mean of the Pauli sum that was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observable: Option<f64>,
    /// Its standard uncertainty, from sampling and from whatever was estimated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observable_error: Option<f64>,
    /// Ion, ion and the measured ⟨Z_u Z_v⟩ for every edge, or for every pair that a circuit or a Pauli sum couples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlations: Option<Vec<Edge>>,
    /// What each source of error costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget: Option<Budget>,
    /// What was left out or approximated.
    pub notes: Vec<String>,
}

/// The losses between the expected cut of perfect QAOA and the predicted one:
/// `ideal_cut − Σ loss = expected_cut`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Budget {
    /// The expected cut of the program's angles on the exact graph, without noise.
    pub ideal_cut: f64,
    /// The expected cut of the schedule with all its noise.
    pub expected_cut: f64,
    /// The expected cut of a random guess.
    pub random_cut: f64,
    /// `approximation`, then each noise source that is set, then `overlap`.
    pub items: Vec<BudgetItem>,
    /// What would help if scattering is what limits the device. It stays empty until it is filled from
    /// [`upgrades`](crate::sim::upgrades), as the command and Python do.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub upgrades: Vec<Upgrade>,
}

/// What a job would give on a better device, as the compiler predicts it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Upgrade {
    /// What is better about the device, in words.
    pub change: String,
    /// The expected cut.
    pub predicted_cut: f64,
    /// The standard uncertainty of that figure.
    pub predicted_cut_error: f64,
    /// Its gain over a random guess, as a share of that of one noiseless layer.
    pub kept_gain: f64,
}

/// One line of a [`Budget`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BudgetItem {
    /// A noise key, with `raman` for both Raman rates; `approximation` for what the schedule
    /// loses without noise; `motion` for open loops, under that engine; or `overlap` for what the
    /// sources together lose beyond their sum, which is mostly negative.
    pub source: String,
    /// The expected cut that is lost with this source alone.
    pub loss: f64,
    /// The standard error of `loss`; 0 if it is exact.
    pub std_error: f64,
}

/// The best cut among some shots.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BestCut {
    /// Its value.
    pub value: f64,
    /// The bit string.
    pub bits: String,
    /// The labels of the nodes read as 0, and of those read as 1.
    pub sides: [Vec<String>; 2],
}

impl BestCut {
    /// Picks the bit string of greatest value, and the first one if several are equal.
    pub(crate) fn among<'a>(
        schedule: &Schedule,
        cuts: impl Iterator<Item = (&'a str, f64)>,
    ) -> Option<Self> {
        let (bits, value) = cuts.reduce(|best, next| if next.1 > best.1 { next } else { best })?;
        let mut sides = [Vec::new(), Vec::new()];
        for (ion, (label, bit)) in schedule.ions.iter().zip(bits.bytes()).enumerate() {
            if !schedule.idle_ions.contains(&ion) {
                sides[usize::from(bit == b'1')].push(label.clone());
            }
        }
        Some(Self { value, bits: bits.to_owned(), sides })
    }
}

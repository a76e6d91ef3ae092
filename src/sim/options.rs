//! What to simulate, and how.

use serde::{Deserialize, Serialize};

use crate::graph::PauliSum;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;

/// The most trajectories or histories in one simulation.
pub(crate) const MAX_SAMPLES: usize = 10_000_000;
/// The most shots in one simulation.
const MAX_SHOTS: usize = 10_000_000;

/// A way to simulate a schedule.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// The cheapest engine that can simulate the schedule and give what is asked for.
    #[default]
    Auto,
    /// The pure state without noise, to 28 ions.
    Statevector,
    /// The density matrix, to 13 ions.
    Lindblad,
    /// Quantum jumps and shot-to-shot drift, to 24 ions, with a standard error.
    Trajectory,
    /// The correlations after one layer, at any number of ions.
    Analytic,
    /// The spins, with the modes traced out after each block.
    Motion,
    /// The tones on the laser–ion Hamiltonian, with the modes in a Fock space, to 10 ions.
    Laser,
    /// Means from a truncated sum of Pauli strings, for shallow programs on sparse couplings at any number of ions.
    Pauli,
    /// Means from classical spins with sampled quantum noise, for long-range couplings at any number of ions.
    Wigner,
}

/// The options of [`simulate`](super::simulate).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The engine.
    pub engine: Engine,
    /// Leaves out every noise key.
    pub noiseless: bool,
    /// The number of trajectories, or of the histories that `analytic` samples. With
    /// [`std_error`](Self::std_error) it is the most that are run.
    pub trajectories: Option<usize>,
    /// Samples until the standard error of the expected cut is at most this.
    pub std_error: Option<f64>,
    /// The number of bit strings to draw.
    pub shots: Option<usize>,
    /// Gives the probability of every bit string.
    pub probabilities: bool,
    /// Gives ⟨Z_u Z_v⟩ for every edge.
    pub correlations: bool,
    /// Gives ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ for every ion, the correlations and the squeezing. That takes five more runs.
    pub observables: bool,
    /// Gives the mean of this sum. It takes one more run for each set of bases that its terms need.
    pub observable: Option<PauliSum>,
    /// Gives the fidelity above 20 ions too, where it takes a second state vector.
    pub fidelity: bool,
    /// Gives the [`error_budget`](super::error_budget).
    pub budget: bool,
    /// Starts a block from |+…+⟩, since it leaves |0…0⟩ unchanged.
    pub from_plus: bool,
    /// The seed of trajectories, histories and shots.
    pub seed: u64,
    /// Watches progress and may cancel.
    pub monitor: Monitor,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            noiseless: false,
            trajectories: None,
            std_error: None,
            shots: None,
            probabilities: false,
            correlations: false,
            observables: false,
            observable: None,
            fidelity: false,
            budget: false,
            from_plus: false,
            seed: DEFAULT_SEED,
            monitor: Monitor::default(),
        }
    }
}

impl SimulateOptions {
    pub(crate) fn check(&self) -> Result<()> {
        for (name, count, least, most) in [
            ("trajectories", self.trajectories, 2, MAX_SAMPLES),
            ("shots", self.shots, 1, MAX_SHOTS),
        ] {
            if let Some(count) = count.filter(|count| !(least..=most).contains(count)) {
                return Err(Error::input(format!(
                    "the number of {name} is {count}, but must be from {least} to {most}"
                )));
            }
        }
        match self.std_error {
            Some(goal) if !(goal > 0.0 && goal.is_finite()) => Err(Error::input(format!(
                "the standard error to reach is {goal}, but must be a positive number"
            ))),
            _ => Ok(()),
        }
    }
}

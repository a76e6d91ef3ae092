//! What an engine gives.

use super::evolution::Evolution;
use super::outcomes::{Distribution, Tally};
use super::sampling::Estimate;

/// What an engine gives.
#[derive(Default)]
pub(super) struct Prediction {
    pub cut: Estimate,
    pub samples: Option<usize>,
    /// The optimal cut and the chance of it.
    pub optimum: Option<(f64, f64)>,
    pub fidelity: Option<f64>,
    pub distribution: Option<Distribution>,
    /// By edge.
    pub correlations: Option<Vec<f64>>,
    /// The population that reached the cut-off of a Fock space.
    pub leak: Option<f64>,
    pub notes: Vec<String>,
}

impl Prediction {
    pub fn exact(evolution: &Evolution, distribution: Distribution, fidelity: Option<f64>) -> Self {
        let Tally { mean, max_cut, optimal_probability } = distribution.tally(evolution);
        Self {
            cut: Estimate { mean, variance: 0.0 },
            optimum: Some((max_cut, optimal_probability)),
            fidelity,
            distribution: Some(distribution),
            ..Self::default()
        }
    }
}

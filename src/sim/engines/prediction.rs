//! The results of running an engine.

use std::collections::BTreeMap;

use super::sampling::Estimate;
use crate::sim::model::Evolution;
use crate::sim::results::outcomes::{CutSummary, Distribution};

#[derive(Default)]
pub(crate) struct Prediction {
    /// The mean value of a bit string, which without fields is its cut.
    pub cut: Estimate,
    pub samples: Option<usize>,
    /// The optimal cut and the chance of it.
    pub optimum: Option<(f64, f64)>,
    pub fidelity: Option<f64>,
    pub distribution: Option<Distribution>,
    /// ⟨Z_u Z_v⟩ by edge.
    pub correlations: Option<Vec<f64>>,
    /// ⟨Z⟩ by ion, from an engine that has no distribution.
    pub spins: Option<Vec<f64>>,
    /// The population that reached the cut-off of a Fock space.
    pub leak: Option<f64>,
    /// The error of `cut` from the engine's own method, such as a quadrature or a truncation.
    pub quadrature_error: f64,
    /// The same for the mean of one ion or one pair.
    pub term_error: f64,
    /// Shots that the engine has drawn itself, each from a trajectory of its own.
    pub counts: Option<BTreeMap<String, u64>>,
    pub notes: Vec<String>,
}

impl Prediction {
    /// ⟨Z⟩ by ion, if the request asked for it.
    pub fn spins(&self, ions: usize) -> Vec<f64> {
        let listed =
            || self.distribution.as_ref().map(|it| it.moments(ions, (0..ions).map(|ion| 1 << ion)));
        self.spins.clone().or_else(listed).unwrap_or_default()
    }

    pub fn exact(evolution: &Evolution, distribution: Distribution, fidelity: Option<f64>) -> Self {
        let CutSummary { mean, max_cut, optimal_probability } =
            distribution.cut_summary(evolution, false);
        Self {
            cut: Estimate { mean, variance: 0.0 },
            optimum: Some((max_cut, optimal_probability)),
            fidelity,
            distribution: Some(distribution),
            ..Self::default()
        }
    }
}

//! One-layer QAOA on the paper's device: couplings of 1/n, and dephasing while the beam is on.

use super::closed_form::{OneLayer, Terms};
use crate::graph::Edge;

/// The first grid has these steps of half an octave in γ. The step is then halved `REFINEMENTS`
/// times.
const COARSE_STEPS: std::ops::RangeInclusive<i32> = -4..=3;
const REFINEMENTS: i32 = 8;

/// A compilation's cost as a function of the angles and the dephasing rate Γ.
pub(crate) struct Dephased {
    model: OneLayer,
    /// The evolution time t for each unit of γ, which is n·T.
    time_per_gamma: f64,
}

/// The angles of least ⟨C⟩.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Optimum {
    pub gamma: f64,
    pub beta: f64,
    pub cost: f64,
    pub evolution_time: f64,
}

impl Dephased {
    /// The state is prepared with the `compiled` couplings in the Ising time T. Its cost is that of
    /// `original`.
    pub fn new(nodes: usize, original: &[Edge], compiled: &[Edge], ising_time: f64) -> Self {
        let model = OneLayer::new(nodes, original, compiled);
        Self { model, time_per_gamma: nodes as f64 * ising_time }
    }

    pub fn terms(&self, gamma: f64, dephasing: f64) -> Terms {
        let coherence = (-dephasing * gamma * self.time_per_gamma / 2.0).exp();
        self.model.field_terms(gamma).pairs.damped(coherence)
    }

    /// A search on ever finer grids of γ; the best β has a closed form.
    pub fn optimum(&self, dephasing: f64) -> Optimum {
        // Under strong dephasing ⟨C⟩ goes as γ·exp(−Γt/2), which peaks at Γt = 2.
        let centre =
            1.0 / (1.0 / self.model.natural_gamma() + dephasing * self.time_per_gamma / 2.0);
        let at = |gamma: f64| {
            let (beta, cost) = self.terms(gamma, dephasing).best();
            Optimum { gamma, beta, cost, evolution_time: gamma * self.time_per_gamma }
        };
        let lower = |a: Optimum, b: Optimum| if b.cost < a.cost { b } else { a };
        let coarse = COARSE_STEPS.filter(|&step| step != 0);
        let best =
            coarse.map(|step| at(centre * (f64::from(step) / 2.0).exp2())).fold(at(centre), lower);
        (1..=REFINEMENTS).fold(best, |best, level| {
            let factor = 0.5_f64.powi(level + 1).exp2();
            [best.gamma / factor, best.gamma * factor].into_iter().map(at).fold(best, lower)
        })
    }
}

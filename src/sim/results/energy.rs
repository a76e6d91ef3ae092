//! The value of a bit string, and the energy that goes with it.
//!
//! The engines work with its value `Σc/2 − (Σ c ZZ + Σ h Z)/2`. Without fields that is the cut.

use crate::graph::{Edge, ProblemKind};
use crate::qaoa::maxcut;
use crate::schedule::Problem;

/// The mean value over all bit strings.
pub(crate) fn random_cut(edges: &[Edge]) -> f64 {
    edges.iter().map(|edge| edge.2 / 2.0).sum()
}

/// The standard deviation of the value over all bit strings.
pub(crate) fn cut_spread(problem: &Problem) -> f64 {
    let terms = problem.edges.iter().map(|edge| edge.2).chain(problem.fields.iter().copied());
    terms.fold(0.0, f64::hypot) / 2.0
}

/// The value of a bit string.
pub(crate) fn value_of(problem: &Problem, bits: &str) -> f64 {
    let side: Vec<bool> = bits.bytes().map(|bit| bit == b'1').collect();
    maxcut::value_with_fields(&problem.edges, &problem.fields, &side)
}

/// The energy, in the user's own units, that goes with a value.
pub(crate) fn energy_of(problem: &Problem, value: f64) -> f64 {
    let energy = 2.0 * (random_cut(&problem.edges) - value) + problem.offset.unwrap_or(0.0);
    energy * problem.normalized_by.unwrap_or(1.0)
}

/// Whether the user asks for a least energy, not a greatest cut.
pub(crate) fn is_ising(problem: &Problem) -> bool {
    problem.kind != ProblemKind::MaxCut || problem.has_fields()
}

/// The approximation ratio. An energy has no natural zero, so for an Ising problem both values are
/// measured from that of a random guess.
pub(crate) fn ratio(problem: &Problem, mean: f64, best: f64) -> Option<f64> {
    let zero = if is_ising(problem) { random_cut(&problem.edges) } else { 0.0 };
    (best > zero).then(|| (mean - zero) / (best - zero))
}

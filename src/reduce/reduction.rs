//! Sparsifying and decomposing, one after the other.

use super::layers::Layers;
use super::options::ReduceOptions;
use super::{decompose, sparsify};
use crate::graph::Graph;
use crate::support::error::Result;
use crate::support::monitor::Monitor;

/// A reduced graph.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reduction {
    /// The result, as weighted layers.
    pub layers: Layers,
    /// The least ε for which the sparsifier's Laplacian is within 1 ± ε of the original's, each
    /// sign on its own and before any decomposition. `None` without a sparsifier.
    pub spectral_error: Option<f64>,
    /// What was chosen, and which guarantee is left.
    pub notes: Vec<String>,
}

/// Sparsifies and then decomposes `graph`, as far as `options` ask for either.
///
/// # Errors
/// If the options are incomplete or contradict each other, if they leave no edge, or if the
/// graph is too large for the sparsifier.
pub fn reduce(
    graph: &Graph,
    options: &ReduceOptions,
    seed: u64,
    monitor: &Monitor,
) -> Result<Reduction> {
    let mut notes = Vec::new();
    let (sparsification, decomposition) = (options.sparsification()?, options.decomposition()?);
    let sparse = sparsification
        .map(|method| sparsify::sparsify(graph, method, seed, monitor, &mut notes))
        .transpose()?;
    let spectral_error = sparse.as_ref().map(|(_, error)| *error);
    let kept = sparse.as_ref().map_or(graph, |(kept, _)| kept);
    let layers = match decomposition {
        Some((method, epsilon)) => decompose::decompose(kept, method, epsilon)?,
        None => Layers::exact(kept),
    };
    if !options.is_identity() && graph.edges().any(|(_, _, weight)| weight < 0.0) {
        notes.push(
            "the graph has negative weights, so each sign is reduced on its own: the error of a \
             cut is bounded relative to the absolute weights, not to the cut's value"
                .to_owned(),
        );
    }
    Ok(Reduction { layers, spectral_error, notes })
}

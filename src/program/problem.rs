//! The first stage: the couplings and fields that are to be applied.

use crate::graph::Graph;
use crate::support::error::{Error, Result};
use crate::support::rounding::to_step_within;

/// The greatest step to which a weight is rounded, as a share of it. A change of 1e-9 then crosses to the
/// next step in one case of 300.
const ROUNDING_STEP: f64 = 5e-7;
/// A larger graph is not rounded, since that would take a second copy of it.
const MAX_ROUNDED_EDGES: usize = 100_000;

/// The couplings c and the fields h of the cost `C = Σ c ZZ + Σ h Z`.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) graph: Graph,
    /// What the graph's weights and fields are divided by.
    pub(crate) normalized_by: Option<f64>,
}

impl Problem {
    /// The problem with the graph's weights as couplings, and with its fields.
    ///
    /// # Errors
    /// If the graph has no edges.
    pub fn new(graph: &Graph) -> Result<Self> {
        match graph.edge_count() {
            0 => Err(Error::input("the graph has no edges")),
            _ => Ok(Self { graph: graph.clone(), normalized_by: None }),
        }
    }

    /// The same problem, scaled to a mean absolute coupling of 1.
    #[must_use]
    pub fn normalized(self) -> Self {
        Self { normalized_by: Some(self.graph.mean_weight()), ..self }
    }

    /// The problem with its weights rounded, so that their last digits cannot steer a search. Weights of
    /// up to six figures stay as they are. None if nothing changes.
    pub(crate) fn rounded(&self) -> Option<Self> {
        let graph = Some(&self.graph).filter(|graph| graph.edge_count() <= MAX_ROUNDED_EDGES)?;
        let round = |value: f64, size: f64| to_step_within(value, ROUNDING_STEP * size);
        let edges = Vec::from_iter(graph.edges().map(|(u, v, it)| (u, v, round(it, it.abs()))));
        // A field of 0 can be the difference of large terms, so fields are not rounded more finely than the weights.
        let largest = edges.iter().map(|edge| edge.2.abs()).fold(0.0, f64::max);
        let fields =
            Vec::from_iter(graph.fields().iter().map(|&it| round(it, it.abs().max(largest))));
        if graph.edges().eq(edges.iter().copied()) && fields == graph.fields() {
            return None;
        }
        let mut rounded = graph.with_edges(edges).ok()?.with_warnings(graph.warnings().to_vec());
        if !fields.is_empty() {
            rounded = rounded
                .with_fields(graph.kind(), fields, graph.offset())
                .ok()?
                .maximized(graph.is_maximized());
        }
        let normalized_by = self.normalized_by.map(|_| rounded.mean_weight());
        Some(Self { graph: rounded, normalized_by })
    }

    pub(crate) fn divisor(&self) -> f64 {
        self.normalized_by.unwrap_or(1.0)
    }
}

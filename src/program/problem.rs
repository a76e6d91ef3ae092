//! The first stage: the couplings and fields that are to be applied.

use crate::graph::Graph;
use crate::support::error::{Error, Result};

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

    pub(crate) fn divisor(&self) -> f64 {
        self.normalized_by.unwrap_or(1.0)
    }
}

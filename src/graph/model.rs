//! The weighted problem graph.

use std::collections::HashSet;

use petgraph::graph::{NodeIndex, UnGraph};

use crate::support::error::{Error, Result};

/// An edge `(u, v, weight)` between nodes counted from 0.
pub type Edge = (usize, usize, f64);

/// A simple undirected graph with labelled nodes and finite, non-zero weights of either sign.
#[derive(Debug, Clone)]
pub struct Graph(UnGraph<String, f64>);

impl Graph {
    /// Builds a graph on the given node labels.
    ///
    /// # Errors
    /// On a repeated label, a self-loop, a repeated edge, a node out of range, or a weight that
    /// is zero or not finite.
    pub fn new(labels: Vec<String>, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        let mut seen = HashSet::new();
        if let Some(label) = labels.iter().find(|&label| !seen.insert(label)) {
            return Err(Error::input(format!("two nodes have the label {label:?}")));
        }
        let mut edges: Vec<Edge> =
            edges.into_iter().map(|(u, v, weight)| (u.min(v), u.max(v), weight)).collect();
        edges.sort_unstable_by_key(|&(u, v, _)| (u, v));
        let mut graph = UnGraph::with_capacity(labels.len(), edges.len());
        for label in labels {
            graph.add_node(label);
        }
        let mut previous = None;
        for (u, v, weight) in edges {
            let fault = if v >= graph.node_count() {
                format!("names a node beyond the graph's {}", graph.node_count())
            } else if u == v {
                "is a self-loop".to_owned()
            } else if previous.replace((u, v)) == Some((u, v)) {
                "is given twice".to_owned()
            } else if weight == 0.0 || !weight.is_finite() {
                format!("has weight {weight}")
            } else {
                graph.add_edge(NodeIndex::new(u), NodeIndex::new(v), weight);
                continue;
            };
            return Err(Error::input(format!("edge ({u}, {v}) {fault}")));
        }
        Ok(Self(graph))
    }

    /// Builds a graph on `nodes` nodes labelled "0", "1", …, as [`Graph::new`] does.
    pub fn from_edges(nodes: usize, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        Self::new((0..nodes).map(|node| node.to_string()).collect(), edges)
    }

    /// The number of nodes, isolated ones included.
    pub fn node_count(&self) -> usize {
        self.0.node_count()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.0.edge_count()
    }

    /// The node labels, in order.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.raw_nodes().iter().map(|node| node.weight.as_str())
    }

    /// The edges with `u < v`, sorted by `(u, v)`.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> + Clone + '_ {
        let edges = self.0.raw_edges().iter();
        edges.map(|edge| (edge.source().index(), edge.target().index(), edge.weight))
    }

    /// The same nodes with other edges.
    pub(crate) fn with_edges(&self, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        Self::new(self.labels().map(str::to_owned).collect(), edges)
    }

    /// The mean absolute weight, which normalising divides by.
    pub(crate) fn mean_weight(&self) -> f64 {
        let count = self.edge_count() as f64;
        self.edges().map(|(_, _, weight)| weight.abs() / count).sum()
    }
}

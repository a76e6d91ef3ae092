//! The weighted problem graph.

use petgraph::graph::{NodeIndex, UnGraph};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, named};
use crate::support::lists::first_repeat;

/// An edge `(u, v, weight)` between nodes counted from 0.
pub type Edge = (usize, usize, f64);

/// The variables in which a problem was stated, and in which its results are reported.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProblemKind {
    /// The greatest cut of a graph.
    #[default]
    MaxCut,
    /// The least energy of spins ±1.
    Ising,
    /// The least energy of bits x = (1 − Z)/2.
    Qubo,
}

named!(ProblemKind, "kind of problem", MaxCut = "maxcut", Ising = "ising", Qubo = "qubo");

/// A simple undirected graph with labelled nodes and finite, non-zero weights of either sign.
///
/// With fields it stands for the energy `Σ c ZZ + Σ h Z + offset`, where c are the weights.
#[derive(Debug, Clone)]
pub struct Graph {
    topology: UnGraph<String, f64>,
    kind: ProblemKind,
    fields: Vec<f64>,
    offset: f64,
    is_maximized: bool,
    warnings: Vec<String>,
}

impl Graph {
    /// Builds a graph on the given node labels.
    ///
    /// # Errors
    /// On a repeated label, a self-loop, a repeated edge, a node out of range, or a weight that
    /// is zero or not finite.
    pub fn new(labels: Vec<String>, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        if let Some(label) = first_repeat(&labels) {
            return Err(Error::input(format!("two nodes have the label {}", excerpt(label))));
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
        let (fields, warnings) = (Vec::new(), Vec::new());
        Ok(Self {
            topology: graph,
            kind: ProblemKind::MaxCut,
            fields,
            offset: 0.0,
            is_maximized: false,
            warnings,
        })
    }

    /// Builds a graph on `nodes` nodes labelled "0", "1", …, as [`Graph::new`] does.
    pub fn from_edges(nodes: usize, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        Self::new((0..nodes).map(|node| node.to_string()).collect(), edges)
    }

    /// Makes the weights the couplings c of the energy `Σ c ZZ + Σ h Z + offset`, with a field h
    /// for each node. `kind` says only in which variables results are reported: the terms of a
    /// QUBO are given here as those of spins.
    ///
    /// # Errors
    /// If `kind` is Max-Cut, which has no fields, if there is not one field for each node, or if a
    /// number is not finite.
    pub fn with_fields(self, kind: ProblemKind, fields: Vec<f64>, offset: f64) -> Result<Self> {
        if kind == ProblemKind::MaxCut {
            return Err(Error::input("a Max-Cut problem has no fields"));
        }
        if fields.len() != self.node_count() {
            let (given, nodes) = (fields.len(), self.node_count());
            return Err(Error::input(format!("there are {given} fields for {nodes} nodes")));
        }
        let unusable = fields.iter().copied().chain([offset]).find(|value| !value.is_finite());
        match unusable {
            Some(value) => Err(Error::input(format!("a field or the offset is {value}"))),
            None => Ok(Self { kind, fields, offset, ..self }),
        }
    }

    /// The variables in which the problem was stated.
    pub fn kind(&self) -> ProblemKind {
        self.kind
    }

    /// The field h on each node. Empty for Max-Cut.
    pub fn fields(&self) -> &[f64] {
        &self.fields
    }

    /// The constant term of the energy.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Whether the problem was stated as an objective to maximise, whose negative is the energy.
    pub fn is_maximized(&self) -> bool {
        self.is_maximized
    }

    /// The same energy, with a record of whether it is the negative of an objective to maximise. Max-Cut has no such record.
    #[must_use]
    pub fn maximized(self, is_maximized: bool) -> Self {
        Self { is_maximized: is_maximized && self.kind != ProblemKind::MaxCut, ..self }
    }

    /// What the reader or builder dropped, merged or assumed in making this graph.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same graph with these warnings in place of its own.
    #[must_use]
    pub fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// The number of nodes, isolated ones included.
    pub fn node_count(&self) -> usize {
        self.topology.node_count()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.topology.edge_count()
    }

    /// The node labels, in order.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        self.topology.raw_nodes().iter().map(|node| node.weight.as_str())
    }

    /// The edges with `u < v`, sorted by `(u, v)`.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> + Clone + '_ {
        let edges = self.topology.raw_edges().iter();
        edges.map(|edge| (edge.source().index(), edge.target().index(), edge.weight))
    }

    /// The same nodes with other edges, and no fields.
    pub(crate) fn with_edges(&self, edges: impl IntoIterator<Item = Edge>) -> Result<Self> {
        Self::new(self.labels().map(str::to_owned).collect(), edges)
    }

    /// The mean absolute weight, which normalising divides by.
    pub(crate) fn mean_weight(&self) -> f64 {
        let count = self.edge_count() as f64;
        self.edges().map(|(_, _, weight)| weight.abs() / count).sum()
    }
}

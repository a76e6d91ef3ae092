//! A weighted graph as a sum of unweighted ones.

use crate::graph::Graph;
use crate::support::error::{Error, Result};
use crate::support::rounding::equal_runs;
use crate::support::sorting::Sorting;

/// An unweighted graph and the weight that it carries.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Subgraph {
    /// The weight of every edge, of either sign.
    pub weight: f64,
    /// The edges with `u < v`, sorted.
    pub edges: Vec<(usize, usize)>,
}

/// The earlier name of [`Subgraph`].
pub type Layer = Subgraph;

impl Subgraph {
    /// The number of stars, when nodes are taken as centres in index order.
    pub(crate) fn star_count(&self) -> usize {
        self.edges.chunk_by(|a, b| a.0 == b.0).count()
    }

    /// Sorts the edges and checks them for a graph of `nodes` nodes. The error says what is wrong.
    fn sort_and_check(&mut self, nodes: usize) -> Result<(), String> {
        if self.weight == 0.0 || !self.weight.is_finite() {
            return Err(format!("has weight {}", self.weight));
        }
        self.edges.iter_mut().for_each(|edge| *edge = (edge.0.min(edge.1), edge.0.max(edge.1)));
        self.edges.sort_unstable();
        let mut previous = None;
        for &(u, v) in &self.edges {
            if v >= nodes {
                return Err(format!("has the edge [{u}, {v}], but the {nodes} nodes count from 0"));
            } else if u == v {
                return Err(format!("has the self-loop [{u}, {v}]"));
            } else if previous.replace((u, v)) == Some((u, v)) {
                return Err(format!("has the edge [{u}, {v}] twice"));
            }
        }
        Ok(())
    }
}

/// Weighted layers on labelled nodes. An edge may lie in several layers, whose weights add.
#[derive(Debug, Clone, PartialEq)]
pub struct Layers {
    labels: Vec<String>,
    layers: Vec<Subgraph>,
}

impl Layers {
    /// Builds layers on the given node labels, each from its weight and its edges.
    ///
    /// # Errors
    /// On a repeated label, a weight that is zero or not finite, or a layer with a self-loop,
    /// a repeated edge or a node out of range.
    pub fn new(
        labels: Vec<String>,
        layers: impl IntoIterator<Item = (f64, Vec<(usize, usize)>)>,
    ) -> Result<Self> {
        let nodes = Graph::new(labels, [])?;
        let mut checked = Vec::new();
        for (index, (weight, edges)) in layers.into_iter().enumerate() {
            let mut layer = Subgraph { weight, edges };
            let named = |fault| Error::input(format!("layers[{index}] {fault}"));
            layer.sort_and_check(nodes.node_count()).map_err(named)?;
            checked.push(layer);
        }
        Ok(Self::on(&nodes, checked))
    }

    /// One layer for each distinct weight of `graph`, in order of rising weight. Weights that agree
    /// to 12 digits differ only by rounding, and count as one.
    pub fn exact(graph: &Graph) -> Self {
        Self::grouped(graph, Some)
    }

    /// One layer for each distinct rounded weight. An edge that rounds to `None` is left out.
    pub(super) fn grouped(graph: &Graph, round: impl Fn(f64) -> Option<f64>) -> Self {
        let rounded = graph.edges().filter_map(|(u, v, weight)| Some((round(weight)?, (u, v))));
        let mut edges: Vec<_> = rounded.collect();
        edges.order_by(|a, b| a.0.total_cmp(&b.0));
        let layers = equal_runs(&edges, |edge| edge.0).map(|group| {
            let mut edges: Vec<_> = group.iter().map(|&(_, edge)| edge).collect();
            edges.sort_unstable();
            Subgraph { weight: group[group.len() / 2].0, edges }
        });
        Self::on(graph, layers.collect())
    }

    /// Puts layers that are known to be valid on the nodes of `graph`, and drops the empty ones.
    pub(super) fn on(graph: &Graph, mut layers: Vec<Subgraph>) -> Self {
        layers.retain(|layer| !layer.edges.is_empty());
        Self { labels: graph.labels().map(str::to_owned).collect(), layers }
    }

    /// The layers, none of them empty.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Subgraph> + Clone {
        self.layers.iter()
    }

    /// The node labels, in order.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        self.labels.iter().map(String::as_str)
    }

    /// The same layers with every weight multiplied by `factor`.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.layers.iter_mut().for_each(|layer| layer.weight *= factor);
        self
    }

    /// The sum of the layers. An edge whose weights cancel is absent.
    ///
    /// # Errors
    /// If a sum overflows.
    pub fn to_graph(&self) -> Result<Graph> {
        let mut stars = vec![Vec::new(); self.labels.len()];
        for layer in &self.layers {
            for star in layer.edges.chunk_by(|a, b| a.0 == b.0) {
                stars[star[0].0].push((layer.weight, star));
            }
        }
        let mut sums = vec![0.0; self.labels.len()];
        let mut edges = Vec::new();
        for stars in &stars {
            for &(weight, star) in stars {
                star.iter().for_each(|&(_, v)| sums[v] += weight);
            }
            for &(u, v) in stars.iter().flat_map(|&(_, star)| star) {
                if sums[v] != 0.0 {
                    edges.push((u, v, std::mem::take(&mut sums[v])));
                }
            }
        }
        Graph::new(self.labels.clone(), edges)
    }
}

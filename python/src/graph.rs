//! Graphs from Python's objects, under the same rules as files.

use std::path::PathBuf;

use ionweave::graph::{self, Edge, GraphBuilder, Loaded, ProblemKind};
use ionweave::reduce::{self, Layers};
use pyo3::prelude::*;

use crate::job::{self, from_json};

/// The kind of problem, its fields and its offset.
type Energy = (String, Vec<f64>, f64);
/// Labels, edges, energy and warnings.
type PlainGraph = (Vec<String>, Vec<Edge>, Energy, Vec<String>);
/// Node labels, and each subgraph's weight and edges.
pub type PlainLayers = (Vec<String>, Vec<(f64, Vec<(usize, usize)>)>);

pub fn plain_layers(layers: &Layers) -> PlainLayers {
    let each = layers.iter().map(|subgraph| (subgraph.weight, subgraph.edges.clone()));
    (layers.labels().map(str::to_owned).collect(), each.collect())
}

pub fn restore_layers((labels, subgraphs): PlainLayers) -> ionweave::Result<Layers> {
    Layers::new(labels, subgraphs)
}

/// Python's `_sources.Terms`.
#[derive(FromPyObject)]
struct Terms {
    nodes: Vec<String>,
    edges: Vec<(String, String, f64)>,
    linear: Vec<(String, f64)>,
    offset: Option<f64>,
    declared: Option<String>,
    directed: bool,
    warnings: Vec<String>,
}

#[pyclass(frozen, module = "ionweave._native")]
pub struct Graph {
    pub graph: ionweave::Graph,
    pub layers: Option<Layers>,
    #[pyo3(get)]
    notes: Vec<String>,
}

impl From<Loaded> for Graph {
    fn from(loaded: Loaded) -> Self {
        Self { graph: loaded.graph, layers: None, notes: loaded.notes }
    }
}

impl From<reduce::Input> for Graph {
    fn from(input: reduce::Input) -> Self {
        Self { graph: input.graph, layers: input.layers, notes: input.notes }
    }
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, options: &str) -> PyResult<Self> {
        job::run(py, |_| reduce::read(path, &from_json(options)?).map(Self::from))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: &str, options: &str) -> PyResult<Self> {
        job::run(py, |_| Ok(graph::parse(text, &from_json(options)?)?.into()))
    }

    #[staticmethod]
    fn from_matrix(
        py: Python<'_>,
        size: usize,
        entries: Vec<Edge>,
        options: &str,
    ) -> PyResult<Self> {
        job::run(py, |_| Ok(graph::from_matrix(size, entries, &from_json(options)?)?.into()))
    }

    #[staticmethod]
    fn from_terms(py: Python<'_>, terms: Terms, options: &str) -> PyResult<Self> {
        job::run(py, |_| {
            let mut builder = GraphBuilder::new(&from_json(options)?);
            if terms.directed {
                builder.mark_directed();
            }
            terms.declared.iter().try_for_each(|kind| builder.declare(kind.parse()?))?;
            terms.nodes.iter().try_for_each(|label| builder.add_node(label))?;
            terms.edges.iter().try_for_each(|(u, v, weight)| builder.add_edge(u, v, *weight))?;
            terms.linear.iter().try_for_each(|(label, value)| builder.add_linear(label, *value))?;
            terms.offset.into_iter().try_for_each(|offset| builder.add_offset(offset))?;
            let loaded = builder.finish()?;
            let notes = [terms.warnings, loaded.notes].concat();
            Ok(Self { graph: loaded.graph.with_warnings(notes.clone()), layers: None, notes })
        })
    }

    /// The inverse of `state`.
    #[new]
    #[pyo3(signature = (plain, layers, maximized = false))]
    fn restore(
        py: Python<'_>,
        plain: PlainGraph,
        layers: Option<PlainLayers>,
        maximized: bool,
    ) -> PyResult<Self> {
        let (labels, edges, (kind, fields, offset), notes) = plain;
        job::run(py, |_| {
            let graph = match (ionweave::Graph::new(labels, edges)?, kind.parse()?) {
                (graph, ProblemKind::MaxCut) => graph,
                (graph, kind) => graph.with_fields(kind, fields, offset)?.maximized(maximized),
            };
            let layers = layers.map(restore_layers).transpose()?;
            Ok(Self { graph: graph.with_warnings(notes.clone()), layers, notes })
        })
    }

    #[pyo3(name = "__getnewargs__")]
    fn state(&self) -> (PlainGraph, Option<PlainLayers>, bool) {
        let labels = self.graph.labels().map(str::to_owned).collect();
        let plain = (labels, self.edges(), self.energy(), self.notes.clone());
        (plain, self.layers.as_ref().map(plain_layers), self.is_maximized())
    }

    fn is_maximized(&self) -> bool {
        self.graph.is_maximized()
    }

    fn energy(&self) -> Energy {
        (self.graph.kind().name().to_owned(), self.graph.fields().to_vec(), self.graph.offset())
    }

    fn labels(&self) -> Vec<&str> {
        self.graph.labels().collect()
    }

    fn edges(&self) -> Vec<Edge> {
        self.graph.edges().collect()
    }
}

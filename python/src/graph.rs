//! Graphs from Python's objects, under the same rules as files.

use std::path::PathBuf;

use ionweave::graph::{self, Edge, GraphBuilder, Loaded};
use ionweave::reduce::{self, Layers};
use pyo3::prelude::*;

use crate::job::{self, from_json};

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

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, options: &str) -> PyResult<Self> {
        let input = job::run(py, |_| reduce::read(path, &from_json(options)?))?;
        Ok(Self { graph: input.graph, layers: input.layers, notes: input.notes })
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
    fn from_edges(
        py: Python<'_>,
        nodes: Vec<String>,
        edges: Vec<(String, String, f64)>,
        directed: bool,
        options: &str,
    ) -> PyResult<Self> {
        job::run(py, |_| {
            let mut builder = GraphBuilder::new(&from_json(options)?);
            if directed {
                builder.mark_directed();
            }
            nodes.iter().try_for_each(|label| builder.add_node(label))?;
            edges.iter().try_for_each(|(from, to, weight)| builder.add_edge(from, to, *weight))?;
            Ok(builder.finish()?.into())
        })
    }

    fn labels(&self) -> Vec<&str> {
        self.graph.labels().collect()
    }

    fn edges(&self) -> Vec<Edge> {
        self.graph.edges().collect()
    }
}

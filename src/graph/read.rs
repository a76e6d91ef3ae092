//! Reading a graph file.

use std::path::Path;

use crate::io::Source;
use crate::{Error, Graph, Result};

/// How to read a graph file.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {}

/// A graph, with the rules that were applied to obtain it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded {
    /// The graph.
    pub graph: Graph,
    /// Everything that was dropped, merged or assumed.
    pub notes: Vec<String>,
}

/// Reads the graph in the file at `path`.
pub fn read(path: impl AsRef<Path>, _: &ReadOptions) -> Result<Loaded> {
    let source = Source::load(path.as_ref())?;
    let rows = source.text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    let mut rows: Vec<Vec<&str>> = rows.map(|line| line.split_whitespace().collect()).collect();
    let bad = || Error::input("expected `u v weight`").at(&source.name, None, None);
    let mut labels: Vec<String> = Vec::new();
    if rows.len() > 1 && rows[0].get(1) == Some(&(rows.len() - 1).to_string().as_str()) {
        let nodes: usize = rows.remove(0)[0].parse().map_err(|_| bad())?;
        labels.extend((1..=nodes).map(|node| node.to_string()));
    }
    let mut index: std::collections::HashMap<String, usize> =
        labels.iter().cloned().zip(0..).collect();
    let mut edges = Vec::new();
    for row in rows {
        let mut node = |field: usize| {
            let label = *row.get(field).ok_or_else(bad)?;
            Ok::<_, Error>(*index.entry(label.to_owned()).or_insert_with(|| {
                labels.push(label.to_owned());
                labels.len() - 1
            }))
        };
        let weight = row.get(2).map_or(Ok(1.0), |text| text.parse()).map_err(|_| bad())?;
        edges.push((node(0)?, node(1)?, weight));
    }
    edges.retain(|edge| edge.2 != 0.0);
    Ok(Loaded { graph: Graph::new(labels, edges)?, notes: source.notes })
}

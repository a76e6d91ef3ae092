//! The layers file: a graph that is already reduced, read and written.

use std::io::Write;
use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;

use super::layers::Layers;
use crate::graph::{self, Edge, Graph, ReadOptions};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::{float, joined, quoted};
use crate::support::io::{Source, document, excerpt};

/// The format that this release writes.
const FORMAT: &str = "ionweave.layers/1";

/// A graph as a sum of weighted layers, to be lowered as it stands.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LayersFile {
    /// The file format and its version.
    #[schemars(extend("const" = FORMAT))]
    format: String,
    /// The node labels. An edge names a node by its place in this list, from 0.
    nodes: Vec<String>,
    /// The graph that the layers stand for. Without it, that is their sum.
    #[serde(default)]
    original: Option<Original>,
    /// The layers. An edge may lie in several, whose weights add.
    layers: Vec<StoredLayer>,
}

/// The graph before it was reduced.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Original {
    /// Each edge as node, node, weight.
    edges: Vec<Edge>,
}

/// An unweighted graph and the weight that it carries.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct StoredLayer {
    /// The weight of every edge, of either sign.
    weight: f64,
    /// Each edge as node, node.
    edges: Vec<(usize, usize)>,
}

/// What a graph file or a layers file holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Input {
    /// The problem. For a layers file that is its original graph, or else the sum of its layers.
    pub graph: Graph,
    /// The layers of a layers file.
    pub layers: Option<Layers>,
    /// Everything that was dropped, merged or assumed.
    pub notes: Vec<String>,
}

/// Reads a layers file, or a graph in any format as [`graph::read`] does.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Input> {
    read_source(Source::load_as(path.as_ref(), options.encoding.as_deref())?, options)
}

pub(crate) fn read_source(source: Source, options: &ReadOptions) -> Result<Input> {
    let is_yaml =
        [".yaml", ".yml"].iter().any(|suffix| source.name.to_lowercase().ends_with(suffix));
    if options.format.is_some() || !(is_yaml || document::declared_format(&source.text).is_some()) {
        let loaded = graph::read_source(&source, options)?;
        return Ok(Input { graph: loaded.graph, layers: None, notes: loaded.notes });
    }
    document::check_format(&source.name, &source.text, &[FORMAT])?;
    if *options != (ReadOptions { encoding: options.encoding.clone(), ..ReadOptions::default() }) {
        let message = "a layers file is taken as it stands, so no reader option applies to it";
        return Err(Error::input(message).at(&source.name, None, None));
    }
    let file = match read_by_lines(&source) {
        Some(file) => file,
        None => document::parse(&source.name, &source.text)?,
    };
    let (graph, layers) =
        file.into_graph_and_layers().map_err(|error| error.at(&source.name, None, None))?;
    Ok(Input { graph, layers: Some(layers), notes: source.notes })
}

impl LayersFile {
    fn into_graph_and_layers(self) -> Result<(Graph, Layers)> {
        if self.format != FORMAT {
            return Err(Error::input(format!("unknown format {}", excerpt(&self.format))));
        }
        graph::check_node_count(self.nodes.len())?;
        let layers = self.layers.into_iter().map(|layer| (layer.weight, layer.edges));
        let layers = Layers::new(self.nodes, layers)?;
        let sum = layers.to_graph()?;
        if sum.edge_count() == 0 {
            return Err(Error::input("the layers add up to a graph with no edges"));
        }
        let original = self.original.map(|original| sum.with_edges(original.edges)).transpose();
        let original = original.map_err(|error| error.about("original"))?;
        for graph in original.iter().chain([&sum]) {
            graph::check_edge_count(graph.edge_count())?;
            graph.edges().try_for_each(|(_, _, weight)| graph::check_weight(weight))?;
        }
        match original.unwrap_or(sum) {
            graph if graph.edge_count() == 0 => Err(Error::input("original: there are no edges")),
            graph => Ok((graph, layers)),
        }
    }
}

/// Reads a file with one edge a line, as written here, without the memory that the YAML parser
/// needs for millions of them. Returns `None` for any other layout, and for any fault.
fn read_by_lines(source: &Source) -> Option<LayersFile> {
    let (mut rest, mut lists, mut weighted) = (String::new(), Vec::new(), Vec::new());
    let mut lines = source.text.lines().peekable();
    while let Some(line) = lines.next() {
        // An item with any other indentation stays in the rest, where the parser refuses it.
        let dash = if line == "  edges:" { "    - [" } else { "      - [" };
        let items = std::iter::from_fn(|| lines.next_if(|item| item.starts_with(dash)));
        let items = items.map(|item| &item[dash.len() - 1..]);
        let closer = match line {
            "  edges:" if weighted.is_empty() => {
                weighted = items.map(|i| serde_json::from_str(i).ok()).collect::<Option<_>>()?;
                " []"
            }
            "    edges:" => {
                lists.push(items.map(|i| serde_json::from_str(i).ok()).collect::<Option<_>>()?);
                " []"
            }
            _ => "",
        };
        rest.extend([line, closer, "\n"]);
    }
    if lists.is_empty() {
        return None;
    }
    let mut file: LayersFile = document::parse(&source.name, &rest).ok()?;
    let emptied = file.layers.iter().all(|layer| layer.edges.is_empty());
    (emptied && lists.len() == file.layers.len()).then_some(())?;
    file.layers.iter_mut().zip(lists).for_each(|(layer, edges)| layer.edges = edges);
    if !weighted.is_empty() {
        file.original.as_mut().filter(|original| original.edges.is_empty())?.edges = weighted;
    }
    Some(file)
}

impl Layers {
    /// Writes the layers file, with the graph that the layers stand for if there is one.
    ///
    /// # Errors
    /// If `original` has other nodes, or if writing fails.
    pub fn write_yaml(&self, original: Option<&Graph>, out: &mut dyn Write) -> Result<()> {
        if original.is_some_and(|graph| !graph.labels().eq(self.labels())) {
            return Err(Error::input("the original graph and the layers have different nodes"));
        }
        writeln!(out, "format: {FORMAT}\nnodes: [{}]", joined(self.labels(), quoted))?;
        if let Some(graph) = original {
            writeln!(out, "original:\n  edges:")?;
            for (u, v, weight) in graph.edges() {
                writeln!(out, "    - [{u}, {v}, {}]", float(weight))?;
            }
        }
        writeln!(out, "layers:{}", if self.iter().len() == 0 { " []" } else { "" })?;
        for layer in self.iter() {
            writeln!(out, "  - weight: {}\n    edges:", float(layer.weight))?;
            layer.edges.iter().try_for_each(|(u, v)| writeln!(out, "      - [{u}, {v}]"))?;
        }
        Ok(())
    }

    /// Writes the sum of the layers as GraphML, with each label as its node's id.
    ///
    /// # Errors
    /// If a label has a control character, which XML cannot hold, or if writing fails.
    pub fn write_graphml(&self, out: &mut dyn Write) -> Result<()> {
        let ids: Vec<String> = self.labels().map(xml_attribute).collect::<Result<_>>()?;
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        writeln!(out, r#"  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>"#)?;
        writeln!(out, r#"  <graph edgedefault="undirected">"#)?;
        ids.iter().try_for_each(|id| writeln!(out, r#"    <node id="{id}"/>"#))?;
        for (u, v, weight) in self.to_graph()?.edges() {
            let (source, target, weight) = (&ids[u], &ids[v], float(weight));
            let data = format_args!(r#"<data key="weight">{weight}</data>"#);
            writeln!(out, r#"    <edge source="{source}" target="{target}">{data}</edge>"#)?;
        }
        Ok(writeln!(out, "  </graph>\n</graphml>")?)
    }
}

/// `label` as an attribute that reads back the same: parsers turn a bare tab or line end into
/// a space.
fn xml_attribute(label: &str) -> Result<String> {
    let banned =
        |c| (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{FFFE}'..='\u{FFFF}');
    if label.contains(banned) {
        return Err(Error::unsupported(format!("XML cannot hold the label {}", excerpt(label))));
    }
    let escaped = quick_xml::escape::escape(label);
    Ok(escaped.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;"))
}

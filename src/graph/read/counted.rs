//! What the formats with a size header share: numbered nodes, and a number of edges to check.

use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::model::Edge;
use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{Row, number};

/// The edges of a file whose header gives the numbers of nodes and edges.
pub(super) struct Counted {
    header_line: usize,
    nodes: usize,
    announced_edges: usize,
    /// Each edge in the file's numbering, with its line.
    pub edges: Vec<(Edge, usize)>,
    /// The number of cells in every edge. Unless the caller sets it, the first edge decides.
    pub width: Option<usize>,
}

impl Counted {
    /// Starts from the numbers of nodes and of edges that `header` gives.
    pub fn new(
        file: TextFile,
        header: &Row,
        nodes: Option<usize>,
        edges: Option<usize>,
    ) -> Result<Self> {
        let (Some(nodes), Some(announced_edges)) = (nodes, edges) else {
            return Err(header.unexpected(file, "the numbers of nodes and edges"));
        };
        let within = check_node_count(nodes).and_then(|()| check_edge_count(announced_edges));
        within.map_err(|error| file.at(header.line, error))?;
        Ok(Self {
            header_line: header.line,
            nodes,
            announced_edges,
            edges: Vec::new(),
            width: None,
        })
    }

    /// Reads `u v [weight]` from the cells of `row` that start at `first`.
    pub fn add(&mut self, reader: &mut Reader, row: &Row, first: usize) -> Result<()> {
        let (file, found, nodes) = (reader.file, row.width() - first, self.nodes);
        let width = *self.width.get_or_insert(found.clamp(2, 3));
        if found != width {
            let shape = if width == 3 { "two nodes and a weight" } else { "two nodes" };
            return Err(row.unexpected(file, shape));
        }
        let node = |cell: &str| {
            let message =
                || format!("node {} is not among the header's {nodes} nodes", excerpt(cell));
            let node = number::whole(cell).filter(|&node| node <= nodes);
            node.ok_or_else(|| file.error(row.line, message()))
        };
        let (u, v) = (node(row.cell(first))?, node(row.cell(first + 1))?);
        let weight = if width == 3 { reader.weight(row.cell(first + 2), row.line)? } else { 1.0 };
        self.edges.push(((u, v, weight), row.line));
        check_edge_count(self.edges.len()).map_err(|error| file.at(row.line, error))
    }

    /// As [`Counted::add`], for a format in which `u v` and `v u` are parallel edges, which add.
    pub fn add_undirected(&mut self, reader: &mut Reader, row: &Row, first: usize) -> Result<()> {
        self.add(reader, row, first)?;
        if let Some(((u, v, _), _)) = self.edges.last_mut() {
            (*u, *v) = ((*u).min(*v), (*u).max(*v));
        }
        Ok(())
    }

    /// Checks the count and adds the edges. Nodes count from 1, or from 0 if node 0 occurs.
    pub fn finish(self, reader: &mut Reader) -> Result<()> {
        if self.edges.len() != self.announced_edges {
            let (announced, found) = (self.announced_edges, self.edges.len());
            let help = match found < announced {
                true => "the file is probably cut short; if it is whole, correct the header",
                false => "correct the header, or remove the surplus lines",
            };
            let message =
                format!("the header announces {announced} edges, but the file has {found}");
            return Err(reader.file.error(self.header_line, message).with_help(help));
        }
        reader.check_decimal_marks()?;
        let line_with = |node| {
            self.edges.iter().find(|((u, v, _), _)| *u == node || *v == node).map(|edge| edge.1)
        };
        let first = match (line_with(0), line_with(self.nodes)) {
            (Some(zero), Some(last)) => {
                let n = self.nodes;
                let message = format!(
                    "node 0 (line {zero}) and node {n} (line {last}) cannot both be among {n} nodes"
                );
                return Err(reader.file.error(zero.max(last), message));
            }
            (zero, _) => usize::from(zero.is_none()),
        };
        reader.graph.number_nodes(first, self.nodes)?;
        let mut edges = self.edges.into_iter();
        edges.try_for_each(|((u, v, weight), line)| {
            reader.join((u - first, v - first, weight), line)
        })
    }
}

/// A number of nodes or edges. One too large for an integer becomes the largest, so that it fails
/// the limits.
pub(super) fn count(cell: &str) -> Option<usize> {
    let digits = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    number::whole(cell).or(digits.then_some(usize::MAX))
}

//! What the formats that announce their size share: numbered nodes, and a count to check.

use super::number::{self, Weights};
use super::reader::{File, Reader};
use super::rows::Row;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::model::Edge;
use crate::support::error::Result;
use crate::support::io::excerpt;

/// The edges of a file whose header gives the numbers of nodes and edges.
pub(super) struct Counted<'a> {
    file: File<'a>,
    weights: Weights<'a>,
    header_line: usize,
    nodes: usize,
    promised: usize,
    /// Each edge in the file's numbering, with its line.
    edges: Vec<(Edge, usize)>,
    /// The number of cells in the first edge.
    width: Option<usize>,
}

impl<'a> Counted<'a> {
    /// Takes the numbers of nodes and of edges, as found in `header`.
    pub fn new(
        file: File<'a>,
        weights: Weights<'a>,
        header: &Row,
        [nodes, promised]: [Option<usize>; 2],
    ) -> Result<Self> {
        let (nodes, promised) = nodes.zip(promised).ok_or_else(|| {
            let found = header.text();
            file.fault(header.line, format!("expected the numbers of nodes and edges, not {found}"))
        })?;
        let within = check_node_count(nodes).and_then(|()| check_edge_count(promised));
        within.map_err(|error| file.at(header.line, error))?;
        let header_line = header.line;
        Ok(Self { file, weights, header_line, nodes, promised, edges: Vec::new(), width: None })
    }

    /// Requires every edge to have this many cells.
    pub fn expect_width(&mut self, width: usize) {
        self.width = Some(width);
    }

    /// Reads `u v [weight]` from the cells of `row` that start at `first`.
    pub fn add(&mut self, row: &Row, first: usize) -> Result<()> {
        let found = row.width() - first;
        let width = *self.width.get_or_insert(found.clamp(2, 3));
        if found != width {
            let shape = if width == 3 { "two nodes and a weight" } else { "two nodes" };
            return Err(self.file.fault(row.line, format!("expected {shape}, not {}", row.text())));
        }
        let node = |column: usize| match number::whole(row.cell(first + column)) {
            Some(node) if node <= self.nodes => Ok(node),
            _ => {
                let (cell, nodes) = (excerpt(row.cell(first + column)), self.nodes);
                let message = format!("node {cell} is not among the header's {nodes} nodes");
                Err(self.file.fault(row.line, message))
            }
        };
        let (u, v) = (node(0)?, node(1)?);
        let weight = match width {
            3 => self.weights.read(row.cell(first + 2), row.line)?,
            _ => 1.0,
        };
        self.edges.push(((u, v, weight), row.line));
        check_edge_count(self.edges.len()).map_err(|error| self.file.at(row.line, error))
    }

    /// As [`Counted::add`], for a format in which `u v` and `v u` are parallel edges, which add.
    pub fn add_undirected(&mut self, row: &Row, first: usize) -> Result<()> {
        self.add(row, first)?;
        if let Some(((u, v, _), _)) = self.edges.last_mut() {
            (*u, *v) = ((*u).min(*v), (*u).max(*v));
        }
        Ok(())
    }

    /// Multiplies every weight off the diagonal by `factor`.
    pub fn scale(&mut self, factor: f64) {
        self.edges
            .iter_mut()
            .filter(|((u, v, _), _)| u != v)
            .for_each(|((_, _, weight), _)| *weight *= factor);
    }

    /// Checks the count and adds the edges. Nodes count from 1, or from 0 if node 0 occurs.
    pub fn finish(self, reader: &mut Reader) -> Result<()> {
        if self.edges.len() != self.promised {
            let (promised, found) = (self.promised, self.edges.len());
            let help = match found < promised {
                true => "the file is probably cut short; if it is whole, correct the header",
                false => "correct the header, or remove the surplus lines",
            };
            let message =
                format!("the header announces {promised} edges, but the file has {found}");
            return Err(self.file.fault(self.header_line, message).with_help(help));
        }
        self.weights.finish()?;
        let line_with = |node| {
            self.edges.iter().find(|((u, v, _), _)| *u == node || *v == node).map(|edge| edge.1)
        };
        let first = match (line_with(0), line_with(self.nodes)) {
            (Some(zero), Some(last)) => {
                let n = self.nodes;
                let message = format!(
                    "node 0 (line {zero}) and node {n} (line {last}) cannot both be among {n} nodes"
                );
                return Err(self.file.fault(zero.max(last), message));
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

/// The counts in two columns of a header.
pub(super) fn counts(header: &Row, columns: [usize; 2]) -> [Option<usize>; 2] {
    columns.map(|column| count(header.cell(column)))
}

/// A count. One too large for an integer is simply past every limit.
pub(super) fn count(cell: &str) -> Option<usize> {
    let digits = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    number::whole(cell).or(digits.then_some(usize::MAX))
}

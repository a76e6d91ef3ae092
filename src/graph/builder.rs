//! From edges as given to a simple graph, under the stated rules and limits.

use std::collections::HashMap;

use super::labels;
use super::model::{Edge, Graph};
use super::options::{ReadOptions, Repeated};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// The most nodes in a graph that is read or built.
const MAX_NODES: usize = 50_000;
/// The most edges as given, before any are merged.
const MAX_EDGES: usize = 10_000_000;
/// Sizes of weight whose squares can be summed with neither overflow nor underflow.
const WEIGHT_RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// The relative difference up to which the two directions of an edge count as equal.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

pub(crate) fn check_node_count(nodes: usize) -> Result<()> {
    check_count(nodes, MAX_NODES, "nodes")
}

pub(crate) fn check_edge_count(edges: usize) -> Result<()> {
    check_count(edges, MAX_EDGES, "edges")
}

pub(crate) fn check_weight(weight: f64) -> Result<()> {
    if !weight.is_finite() {
        Err(Error::input(format!("the weight {weight} is not a finite number")))
    } else if weight != 0.0 && !WEIGHT_RANGE.contains(&weight.abs()) {
        Err(Error::limit(format!("the weight {weight:e} is outside the limits {WEIGHT_RANGE:?}")))
    } else {
        Ok(())
    }
}

fn check_count(count: usize, limit: usize, what: &str) -> Result<()> {
    match count <= limit {
        true => Ok(()),
        false => Err(Error::limit(format!("the graph has more than the limit of {limit} {what}"))),
    }
}

/// A graph, with the rules that were applied to obtain it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded {
    /// The graph.
    pub graph: Graph,
    /// Everything that was dropped, merged or assumed.
    pub notes: Vec<String>,
}

/// Builds a graph from labelled edges under the same rules as a file: self-loops and zero weights
/// are dropped, and repeated pairs are merged, each with a note.
///
/// ```
/// use ionweave::graph::{GraphBuilder, ReadOptions};
///
/// let mut builder = GraphBuilder::new(&ReadOptions::default());
/// builder.add_edge("a", "b", 2.0)?;
/// builder.add_edge("b", "b", 1.0)?;
/// let loaded = builder.finish()?;
/// assert_eq!((loaded.graph.edge_count(), loaded.notes.len()), (1, 1));
/// # Ok::<(), ionweave::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct GraphBuilder {
    labels: Vec<String>,
    nodes: HashMap<String, usize>,
    records: Vec<Record>,
    repeated: Option<Repeated>,
    unweighted: bool,
    directed: bool,
    /// In a matrix it is normal for both directions to be given.
    pub(super) matrix: bool,
    pub(super) notes: Vec<String>,
}

/// An edge as given. Line 0 stands for none.
#[derive(Debug, Clone, Copy)]
struct Record {
    from: u32,
    to: u32,
    weight: f64,
    line: u32,
}

impl Record {
    fn pair(&self) -> (u32, u32) {
        (self.from.min(self.to), self.from.max(self.to))
    }
}

/// How often a rule applied, and its earliest case.
#[derive(Default)]
struct Tally(usize, Option<Record>);

impl Tally {
    fn add(&mut self, record: Record) {
        self.0 += 1;
        self.1 = self.1.filter(|first| first.line <= record.line).or(Some(record));
    }
}

#[derive(Default)]
struct Tallies {
    loops: Tally,
    zeros: Tally,
    repeats: Tally,
    mirrored: Tally,
    unequal: Tally,
    one_way: Tally,
    cancelled: Tally,
}

impl GraphBuilder {
    /// An empty graph. Of `options`, only `repeated` and `unweighted` apply.
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            labels: Vec::new(),
            nodes: HashMap::new(),
            records: Vec::new(),
            repeated: options.repeated,
            unweighted: options.unweighted,
            directed: false,
            matrix: false,
            notes: Vec::new(),
        }
    }

    /// Records that the edges come from a directed graph, for a note that directions are ignored.
    pub fn mark_directed(&mut self) {
        self.directed = true;
    }

    /// Adds a node, which may stay isolated.
    ///
    /// # Errors
    /// If the label is taken, or past the limit on nodes.
    pub fn add_node(&mut self, label: &str) -> Result<()> {
        if self.find(label).is_some() {
            return Err(Error::input(format!("two nodes have the label {}", excerpt(label))));
        }
        self.node(label).map(drop)
    }

    /// Adds an edge, and whichever of its nodes is new.
    ///
    /// # Errors
    /// If the weight is not finite, or past a limit.
    pub fn add_edge(&mut self, from: &str, to: &str, weight: f64) -> Result<()> {
        let (from, to) = (self.node(from)?, self.node(to)?);
        self.join((from, to, weight), 0)
    }

    pub(super) fn find(&self, label: &str) -> Option<usize> {
        self.nodes.get(label).copied()
    }

    pub(super) fn labels(&self) -> &[String] {
        &self.labels
    }

    /// Gives the nodes other labels, which must be distinct. Call it after the last edge.
    pub(super) fn relabel(&mut self, labels: Vec<String>) {
        self.labels = labels;
    }

    pub(super) fn node(&mut self, label: &str) -> Result<usize> {
        if let Some(node) = self.find(label) {
            return Ok(node);
        }
        check_node_count(self.labels.len() + 1)?;
        self.nodes.insert(label.to_owned(), self.labels.len());
        self.labels.push(label.to_owned());
        Ok(self.labels.len() - 1)
    }

    /// Adds the nodes `first`, `first + 1`, ….
    pub(super) fn number_nodes(&mut self, first: usize, count: usize) -> Result<()> {
        check_node_count(count)?;
        (first..first + count).try_for_each(|node| self.add_node(&node.to_string()))
    }

    pub(super) fn join(&mut self, (from, to, weight): Edge, line: usize) -> Result<()> {
        check_edge_count(self.records.len() + 1)?;
        let record = Record { from: from as u32, to: to as u32, weight, line: line as u32 };
        check_weight(weight).map_err(|error| {
            Error::new(error.kind(), format!("edge {}: {}", self.name(&record), error.message()))
        })?;
        let weight = if self.unweighted && weight != 0.0 { 1.0 } else { weight };
        self.records.push(Record { weight, ..record });
        Ok(())
    }

    /// Applies the rules. Nodes are in numeric order if all labels are integers, and else in
    /// order of first appearance.
    ///
    /// # Errors
    /// If no edge is left, or on a repeated pair under [`Repeated::Refuse`].
    pub fn finish(mut self) -> Result<Loaded> {
        let mut tallies = Tallies::default();
        let mut records = std::mem::take(&mut self.records);
        let given = records.len();
        records.retain(|&record| {
            if record.weight == 0.0 {
                tallies.zeros.add(record);
            } else if record.from == record.to {
                tallies.loops.add(record);
            }
            record.weight != 0.0 && record.from != record.to
        });
        records.sort_by_key(Record::pair);
        let order = labels::order(&self.labels);
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let mut edges = Vec::with_capacity(records.len());
        for group in records.chunk_by(|a, b| a.pair() == b.pair()) {
            match self.merge(group, &mut tallies)? {
                0.0 => tallies.cancelled.add(group[0]),
                sum => {
                    edges.push((places[group[0].from as usize], places[group[0].to as usize], sum))
                }
            }
        }
        drop(records);
        if edges.is_empty() {
            let why = if given > 0 { " but self-loops and zero weights" } else { "" };
            return Err(Error::input(format!("the graph has no edges{why}")));
        }
        self.note_rules(&tallies);
        let labels = order.iter().map(|&node| std::mem::take(&mut self.labels[node])).collect();
        let graph = Graph::new(labels, edges)?.with_warnings(self.notes.clone());
        Ok(Loaded { graph, notes: self.notes })
    }

    /// The weight of a pair of nodes, from its records in the order given.
    fn merge(&self, group: &[Record], tallies: &mut Tallies) -> Result<f64> {
        let (mut sums, mut counts) = ([0.0; 2], [0; 2]);
        for record in group {
            let direction = usize::from(record.from != group[0].from);
            sums[direction] += record.weight;
            counts[direction] += 1;
            if counts[direction] == 2 {
                tallies.repeats.add(*record);
            }
        }
        let equal = (sums[0] - sums[1]).abs() <= SYMMETRY_TOLERANCE * sums[0].abs();
        match group.iter().find(|record| record.from != group[0].from) {
            Some(&reverse) if equal => tallies.mirrored.add(reverse),
            Some(&reverse) => tallies.unequal.add(reverse),
            None => tallies.one_way.add(group[0]),
        }
        Ok(match self.repeated {
            _ if group.len() == 1 || (self.matrix && group.len() == 2 && equal) => sums[0],
            None if counts[1] == 0 => sums[0],
            None => sums[0].midpoint(sums[1]),
            Some(Repeated::Sum) => sums[0] + sums[1],
            Some(Repeated::Mean) => (sums[0] + sums[1]) / group.len() as f64,
            Some(Repeated::First) => group[0].weight,
            Some(Repeated::Refuse) => {
                let edge = self.place(&group[1]);
                return Err(Error::input(format!("the edge {edge} repeats an earlier one")));
            }
        })
    }

    fn note_rules(&mut self, tallies: &Tallies) {
        let fate = |default: &str| match self.repeated {
            None => format!("{default}; option `repeated` sets another rule"),
            Some(rule) => format!("merged by option `repeated={}`", rule.name()),
        };
        let (none, both_ways) = (Tally::default(), tallies.mirrored.0 + tallies.unequal.0 > 0);
        let (mirrored, one_way) = match self.matrix {
            true => (&none, &tallies.one_way),
            false => (&tallies.mirrored, if both_ways { &tallies.one_way } else { &none }),
        };
        let asymmetric = if self.matrix { " of an asymmetric matrix" } else { "" };
        let rules = [
            (&tallies.loops, "self-loop", String::new(), "dropped, as no cut has one".to_owned()),
            (&tallies.zeros, "edge", " of zero weight".to_owned(), "dropped".to_owned()),
            (&tallies.repeats, "repeated edge", String::new(), fate("weights added")),
            (mirrored, "edge", " given in both directions".to_owned(), fate("counted once")),
            (
                &tallies.unequal,
                "edge",
                format!("{asymmetric} given in both directions with unequal weights"),
                fate("averaged"),
            ),
            (one_way, "edge", format!("{asymmetric} given in one direction"), "kept".to_owned()),
            (&tallies.cancelled, "edge", " whose weights cancel".to_owned(), "dropped".to_owned()),
        ];
        if self.directed {
            self.notes.push("the graph is directed; directions are ignored".to_owned());
        }
        for (&Tally(count, first), noun, kind, fate) in rules {
            if let Some(first) = first {
                let (plural, lead) = if count == 1 { ("", "") } else { ("s", "first ") };
                let first = self.place(&first);
                self.notes.push(format!("{count} {noun}{plural}{kind} ({lead}{first}): {fate}"));
            }
        }
    }

    fn name(&self, record: &Record) -> String {
        let label = |node: u32| excerpt(&self.labels[node as usize]);
        format!("{}–{}", label(record.from), label(record.to))
    }

    fn place(&self, record: &Record) -> String {
        match record.line {
            0 => self.name(record),
            line => format!("{} on line {line}", self.name(record)),
        }
    }
}

/// Builds a graph from the entries `(row, column, value)` of an adjacency matrix of order `size`,
/// under the rules of [`GraphBuilder`]. A zero is no edge. The nodes are labelled "0", "1", ….
///
/// # Errors
/// On an entry outside the matrix, and as [`GraphBuilder`] does.
pub fn from_matrix(
    size: usize,
    entries: impl IntoIterator<Item = Edge>,
    options: &ReadOptions,
) -> Result<Loaded> {
    let mut builder = GraphBuilder { matrix: true, ..GraphBuilder::new(options) };
    builder.number_nodes(0, size)?;
    for (row, column, value) in entries.into_iter().filter(|entry| entry.2 != 0.0) {
        if row.max(column) >= size {
            let message = format!("entry ({row}, {column}) is outside a matrix of order {size}");
            return Err(Error::input(message));
        }
        builder.join((row, column, value), 0)?;
    }
    builder.finish()
}

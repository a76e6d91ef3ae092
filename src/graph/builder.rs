//! Building a simple graph with fields from the edges and linear terms that a source lists.

use std::collections::HashMap;

use super::labels::{self, edge_name};
use super::limits::{check_edge_count, check_node_count, check_weight};
use super::merge::{GivenEdge, MergeRules};
use super::model::{Edge, Graph, ProblemKind};
use super::options::{ReadOptions, Repeated};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::units::counted;

const KEEP_LINEAR_TERMS: &str = "; to read fields or a QUBO's linear terms, give option \
                                 `problem=ising` or option `problem=qubo`";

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
///
/// For an Ising model or a QUBO the edges are its quadratic terms, and a self-loop is a linear one.
///
/// ```
/// use ionweave::graph::{GraphBuilder, ProblemKind, ReadOptions};
///
/// // 4xy − 2x = ZZ − Z_y, with x = (1 − Z)/2.
/// let mut builder = GraphBuilder::new(&ReadOptions::default());
/// builder.declare(ProblemKind::Qubo)?;
/// builder.add_edge("x", "y", 4.0)?;
/// builder.add_linear("x", -2.0)?;
/// let graph = builder.finish()?.graph;
/// assert_eq!((graph.fields(), graph.offset()), (&[0.0, -1.0][..], 0.0));
/// # Ok::<(), ionweave::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct GraphBuilder {
    labels: Vec<String>,
    nodes: HashMap<String, usize>,
    records: Vec<GivenEdge>,
    /// The linear term of each node, in the problem's own variables.
    linear: Vec<f64>,
    offset: f64,
    /// The factor of all terms, the offset included.
    scale: f64,
    /// Whether the source asks for the greatest value of its terms.
    pub(super) is_maximized: bool,
    /// The kind of problem that the options ask for.
    asked: Option<ProblemKind>,
    /// The kind of problem that the source says it is.
    pub(super) declared: Option<ProblemKind>,
    repeated: Option<Repeated>,
    unweighted: bool,
    directed: bool,
    /// Whether the source is a matrix, in which it is normal to give both directions of an edge.
    pub(super) is_matrix: bool,
    pub(super) notes: Vec<String>,
}

impl GraphBuilder {
    /// An empty graph. Of `options`, only `problem`, `repeated` and `unweighted` apply.
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            labels: Vec::new(),
            nodes: HashMap::new(),
            records: Vec::new(),
            linear: Vec::new(),
            offset: 0.0,
            scale: 1.0,
            is_maximized: false,
            asked: options.problem,
            declared: None,
            repeated: options.repeated,
            unweighted: options.unweighted,
            directed: false,
            is_matrix: false,
            notes: Vec::new(),
        }
    }

    /// Records that the edges come from a directed graph, for a note that directions are ignored.
    pub fn mark_directed(&mut self) {
        self.directed = true;
    }

    /// Records that the source is a model in spins or in bits, whose terms all add. The options
    /// may still ask for Max-Cut, which keeps only the quadratic terms.
    ///
    /// # Errors
    /// If the options ask for the other kind of variable.
    pub fn declare(&mut self, kind: ProblemKind) -> Result<()> {
        if let Some(asked) = self.asked.filter(|&it| it != kind && it != ProblemKind::MaxCut) {
            let (kind, asked) = (kind.name(), asked.name());
            return Err(Error::input(format!(
                "the problem declares itself as {kind}, which contradicts option `problem={asked}`"
            )));
        }
        self.declared = Some(kind);
        Ok(())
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

    /// Adds to the linear term of a node, which may be new: a field, or a QUBO's diagonal entry.
    /// Max-Cut drops it with a note.
    ///
    /// # Errors
    /// If the value is not finite, or past a limit.
    pub fn add_linear(&mut self, label: &str, value: f64) -> Result<()> {
        let node = self.node(label)?;
        self.add_linear_at(node, value)
    }

    /// Adds to the constant term of the energy. Max-Cut drops it with a note.
    ///
    /// # Errors
    /// If the value is not finite, or past a limit.
    pub fn add_offset(&mut self, value: f64) -> Result<()> {
        check_weight(value).map_err(|error| error.about("the offset"))?;
        self.offset += value;
        Ok(())
    }

    /// Multiplies all terms and the offset by `scale`, those that are still to be added too.
    pub(super) fn scale_by(&mut self, scale: f64) -> Result<()> {
        self.scale *= scale;
        check_weight(self.scale).map_err(|error| error.about("the scale"))
    }

    pub(super) fn add_linear_at(&mut self, node: usize, value: f64) -> Result<()> {
        check_weight(value)
            .map_err(|error| error.about(format!("node {}", excerpt(&self.labels[node]))))?;
        self.linear[node] += value;
        Ok(())
    }

    /// The kind of problem: what the options ask for, or else what the source declares.
    pub(super) fn kind(&self) -> ProblemKind {
        self.asked.or(self.declared).unwrap_or_default()
    }

    pub(super) fn find(&self, label: &str) -> Option<usize> {
        self.nodes.get(label).copied()
    }

    pub(super) fn labels(&self) -> &[String] {
        &self.labels
    }

    /// Gives the nodes other labels, which must be distinct. [`Self::find`] still takes the old
    /// ones.
    pub(super) fn relabel(&mut self, labels: Vec<String>) {
        self.labels = labels;
    }

    /// The index of the node with this label, which is added if it is new.
    pub(super) fn node(&mut self, label: &str) -> Result<usize> {
        if let Some(node) = self.find(label) {
            return Ok(node);
        }
        check_node_count(self.labels.len() + 1)?;
        self.nodes.insert(label.to_owned(), self.labels.len());
        self.labels.push(label.to_owned());
        self.linear.push(0.0);
        Ok(self.labels.len() - 1)
    }

    /// Adds the nodes `first`, `first + 1`, ….
    pub(super) fn number_nodes(&mut self, first: usize, count: usize) -> Result<()> {
        check_node_count(count)?;
        (first..first + count).try_for_each(|node| self.add_node(&node.to_string()))
    }

    pub(super) fn join(&mut self, (from, to, weight): Edge, line: usize) -> Result<()> {
        check_edge_count(self.records.len() + 1)?;
        let record = GivenEdge { from: from as u32, to: to as u32, weight, line: line as u32 };
        check_weight(weight)
            .map_err(|error| error.about(format!("edge {}", edge_name(&self.labels, from, to))))?;
        let weight = if self.unweighted && weight != 0.0 && from != to { 1.0 } else { weight };
        self.records.push(GivenEdge { weight, ..record });
        Ok(())
    }

    /// Applies the rules. Nodes are in numeric order if all labels are integers, and else in
    /// order of first appearance.
    ///
    /// # Errors
    /// If no edge is left, or on a repeated pair under [`Repeated::Refuse`].
    pub fn finish(mut self) -> Result<Loaded> {
        let (kind, mut records) = (self.kind(), std::mem::take(&mut self.records));
        self.apply_scale_and_sense(&mut records)?;
        let given = records.len();
        let advice = if self.asked.is_none() { KEEP_LINEAR_TERMS } else { "" };
        if kind == ProblemKind::MaxCut {
            self.note_dropped_terms(advice);
        } else {
            let loops = records.extract_if(.., |record| record.from == record.to);
            loops.for_each(|record| self.linear[record.from as usize] += record.weight);
        }
        if self.directed {
            self.notes.push("the graph is directed; directions are ignored".to_owned());
        }
        let rules = MergeRules {
            labels: &self.labels,
            kind,
            repeated: self.repeated,
            is_matrix: self.is_matrix,
            directions_add: kind == ProblemKind::Qubo
                || (self.declared.is_some() && !self.is_matrix),
            has_linear_terms: kind != ProblemKind::MaxCut && self.linear.iter().any(|&h| h != 0.0),
            advice,
        };
        let mut edges = rules.apply(records, &mut self.notes)?;
        if edges.is_empty() {
            let why = match kind {
                ProblemKind::MaxCut if given > 0 => " but self-loops and zero weights",
                ProblemKind::MaxCut => "",
                ProblemKind::Ising | ProblemKind::Qubo => ": every quadratic term is 0",
            };
            return Err(Error::input(format!("the graph has no edges{why}")));
        }
        if kind == ProblemKind::Qubo {
            bits_to_spins(&mut edges, &mut self.linear, &mut self.offset);
        }
        let order = labels::order(&self.labels);
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let labels = order.iter().map(|&node| std::mem::take(&mut self.labels[node])).collect();
        let edges = edges.into_iter().map(|(u, v, weight)| (places[u], places[v], weight));
        let mut graph = Graph::new(labels, edges)?;
        if kind != ProblemKind::MaxCut {
            let fields = order.iter().map(|&node| self.linear[node]).collect();
            graph = graph.with_fields(kind, fields, self.offset)?.maximized(self.is_maximized);
        }
        Ok(Loaded { graph: graph.with_warnings(self.notes.clone()), notes: self.notes })
    }

    /// An energy is minimised, so it is the negative of an objective to maximise.
    fn apply_scale_and_sense(&mut self, records: &mut [GivenEdge]) -> Result<()> {
        if self.is_maximized {
            self.notes
                .push("the objective is to be maximised, so the energy is its negative".into());
        }
        let factor = if self.is_maximized { -self.scale } else { self.scale };
        let weights =
            records.iter_mut().filter(|_| !self.unweighted).map(|record| &mut record.weight);
        let mut terms =
            weights.chain(&mut self.linear).chain([&mut self.offset]).take_while(|_| factor != 1.0);
        terms.try_for_each(|term| {
            // Adding 0 turns −0 into 0.
            *term = *term * factor + 0.0;
            check_weight(*term)
        })
    }

    fn note_dropped_terms(&mut self, advice: &str) {
        let mut weighted = self.labels.iter().zip(&self.linear).filter(|&(_, &h)| h != 0.0);
        if let Some((first, _)) = weighted.next() {
            let (nodes, first) = (counted(1 + weighted.count(), "node"), excerpt(first));
            self.notes.push(format!(
                "the weight or linear term of {nodes} (first {first}): dropped, as a cut has \
                 none{advice}"
            ));
        }
        if self.offset != 0.0 {
            self.notes.push(format!("the offset {:?}: dropped, as a cut has none", self.offset));
        }
    }
}

/// Substitutes x = (1 − Z)/2 in `Σ q xx + Σ a x + offset`.
fn bits_to_spins(edges: &mut [Edge], linear: &mut [f64], offset: &mut f64) {
    for term in linear.iter_mut() {
        *offset += *term / 2.0;
        // Subtracting keeps a term of 0 from becoming −0.
        *term = 0.0 - *term / 2.0;
    }
    for (u, v, weight) in edges {
        *weight /= 4.0;
        linear[*u] -= *weight;
        linear[*v] -= *weight;
        *offset += *weight;
    }
}

/// Builds a graph from the entries `(row, column, value)` of a matrix of order `size`, under the
/// rules of [`GraphBuilder`]. A zero is no edge. The nodes are labelled "0", "1", ….
///
/// Under [`ReadOptions::problem`] the diagonal holds the linear terms. A QUBO is xᵀQx, so its two
/// triangles add; the couplings of a symmetric Ising matrix count once.
///
/// # Errors
/// On an entry outside the matrix, and as [`GraphBuilder`] does.
pub fn from_matrix(
    size: usize,
    entries: impl IntoIterator<Item = Edge>,
    options: &ReadOptions,
) -> Result<Loaded> {
    let mut builder = GraphBuilder { is_matrix: true, ..GraphBuilder::new(options) };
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

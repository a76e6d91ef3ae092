//! The third stage: a reduced problem on the ions of a device.

use std::sync::Arc;

use crate::device::{Device, Target};
use crate::graph::{Edge, Graph};
use crate::program::Problem;
use crate::reduce::Reduced;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// A reduced problem with each node on an ion of a device.
#[derive(Debug, Clone)]
pub struct Placed {
    /// The problem and the device as the searches see them, with their last digits rounded.
    pub(crate) reduced: Reduced,
    pub(crate) device: Device,
    /// Each as it was given, if rounding has changed it.
    exact_problem: Option<Problem>,
    pub(crate) exact_device: Option<Device>,
    pub(crate) target: Target,
    /// The ions in the trap, and those that may carry a node.
    pub(crate) ions: usize,
    pub(crate) usable_ions: Vec<usize>,
    pub(crate) ion_of_node: Vec<usize>,
    /// A power of two by which the weights are divided here, so that none is too large or too small to
    /// square. The angles γ of later stages are multiplied by it.
    pub(crate) unit: f64,
    /// The user's edges, between ions and sorted.
    pub(crate) original_edges: Vec<Edge>,
    /// The same after sparsification and decomposition.
    pub(crate) reduced_edges: Vec<Edge>,
    /// The field on each ion; empty for Max-Cut.
    pub(crate) fields: Vec<f64>,
    pub(crate) notes: Vec<String>,
    /// Only clones of one placement share this, so that later stages can tell whether a result is for it.
    pub(crate) identity: Arc<()>,
}

impl Placed {
    /// Puts the nodes on the target's usable ions, in order.
    ///
    /// # Errors
    /// If the target has too few ions or makes no sense, or if the weights are out of range.
    pub fn new(mut reduced: Reduced, target: &Target) -> Result<Self> {
        // Layers are lowered as they stand, so their weights are not rounded.
        let rounded = reduced.layers.is_none().then(|| reduced.problem.rounded()).flatten();
        let exact_problem = rounded.map(|rounded| std::mem::replace(&mut reduced.problem, rounded));
        let graph = &reduced.problem.graph;
        let (ions, usable_ions) = target.usable_ions(graph.node_count())?;
        let mut device = target.device_for(ions)?;
        let rounded = target.with_rounded_frequencies().and_then(|it| it.device_for(ions).ok());
        let exact_device = rounded.map(|rounded| std::mem::replace(&mut device, rounded));
        let unit = unit_of(&reduced.problem)?;
        let in_order = usable_ions[..graph.node_count()].to_vec();
        let unplaced = Self {
            notes: reduced.notes.clone(),
            reduced,
            target: target.clone(),
            device,
            exact_problem,
            exact_device,
            identity: Arc::default(),
            ions,
            usable_ions,
            ion_of_node: Vec::new(),
            unit,
            original_edges: Vec::new(),
            reduced_edges: Vec::new(),
            fields: Vec::new(),
        };
        unplaced.with_ions(in_order)
    }

    /// The same placement of another graph on the same nodes, whose weights are not rounded.
    pub(crate) fn with_graph(&self, graph: &Graph) -> Result<Self> {
        let problem = Problem::new(graph)?;
        let (unit, reduced) = (unit_of(&problem)?, Reduced::exact(problem));
        Self { reduced, unit, exact_problem: None, ..self.clone() }
            .with_ions(self.ion_of_node.clone())
    }

    /// Puts node u on the ion `ion_of_node[u]`.
    ///
    /// # Errors
    /// Unless each node gets a usable ion of its own.
    pub fn with_ions(mut self, ion_of_node: Vec<usize>) -> Result<Self> {
        let (graph, divisor) = (&self.reduced.problem.graph, self.reduced.problem.divisor());
        let mut is_free = vec![false; self.ions];
        self.usable_ions.iter().for_each(|&ion| is_free[ion] = true);
        let take = |&ion: &usize| is_free.get_mut(ion).is_some_and(std::mem::take);
        if ion_of_node.len() != graph.node_count() || !ion_of_node.iter().all(take) {
            let nodes = graph.node_count();
            return Err(Error::input(format!(
                "each of {nodes} nodes needs a usable ion of its own"
            )));
        }
        let scaled = |weight: f64| weight / divisor / self.unit;
        self.original_edges =
            on_ions(graph.edges().map(|(u, v, w)| (u, v, scaled(w))), &ion_of_node);
        self.reduced_edges = on_ions(self.reduced_on_nodes()?, &ion_of_node);
        if self.reduced_edges.is_empty() {
            return Err(Error::input("the reduced graph has no edges"));
        }
        self.fields = vec![0.0; if graph.fields().is_empty() { 0 } else { self.ions }];
        for (&ion, &field) in ion_of_node.iter().zip(graph.fields()) {
            self.fields[ion] = scaled(field);
        }
        Ok(Self { ion_of_node, identity: Arc::default(), ..self })
    }

    /// The ion that carries each node.
    pub fn ion_of_node(&self) -> &[usize] {
        &self.ion_of_node
    }

    /// The target, resolved for the ions in the trap.
    pub fn device(&self) -> &Device {
        self.exact_device.as_ref().unwrap_or(&self.device)
    }

    /// Whether the searches see other weights than those that were given.
    pub(crate) fn has_rounded_weights(&self) -> bool {
        self.exact_problem.is_some()
    }

    /// The same placement of the problem and on the device as they were given. None if nothing was rounded.
    pub(crate) fn exact(&self) -> Result<Option<Self>> {
        if self.exact_problem.is_none() && self.exact_device.is_none() {
            return Ok(None);
        }
        let mut exact = self.clone();
        exact.reduced.problem = exact.exact_problem.take().unwrap_or(exact.reduced.problem);
        exact.device = exact.exact_device.take().unwrap_or(exact.device);
        exact.with_ions(self.ion_of_node.clone()).map(Some)
    }

    /// The reduced edges between nodes.
    pub(crate) fn reduced_on_nodes(&self) -> Result<Vec<Edge>> {
        let (problem, unit) = (&self.reduced.problem, self.unit);
        Ok(match &self.reduced.layers {
            Some(layers) => layers.to_graph()?.edges().map(|(u, v, w)| (u, v, w / unit)).collect(),
            None => problem
                .graph
                .edges()
                .map(|(u, v, w)| (u, v, w / problem.divisor() / unit))
                .collect(),
        })
    }

    /// The ions that carry no node.
    pub(crate) fn idle_ions(&self) -> Vec<usize> {
        let mut idle = vec![true; self.ions];
        self.ion_of_node.iter().for_each(|&ion| idle[ion] = false);
        (0..self.ions).filter(|&ion| idle[ion]).collect()
    }

    /// A bit for each node as one for each ion. An idle ion gets 0.
    pub(crate) fn bits_on_ions(&self, bits: impl IntoIterator<Item = bool>) -> String {
        let mut on_ions = vec!['0'; self.ions];
        for (&ion, bit) in self.ion_of_node.iter().zip(bits) {
            on_ions[ion] = if bit { '1' } else { '0' };
        }
        on_ions.into_iter().collect()
    }

    /// The value of a random cut.
    pub(crate) fn chance_cut(&self) -> f64 {
        self.original_edges.iter().map(|edge| edge.2).sum::<f64>() / 2.0
    }
}

/// The power of two that is nearest to the problem's largest weight.
fn unit_of(problem: &Problem) -> Result<f64> {
    let largest =
        problem.graph.edges().map(|edge| edge.2.abs() / problem.divisor()).fold(0.0, f64::max);
    match (1e-290..1e290).contains(&largest) {
        true => Ok(2f64.powi(largest.log2().round() as i32)),
        false => {
            Err(Error::limit(format!("the largest weight is {largest:e}, outside 1e-290 to 1e290")))
        }
    }
}

/// The edges with each node on its ion, in order.
pub(crate) fn on_ions(edges: impl IntoIterator<Item = Edge>, ion_of_node: &[usize]) -> Vec<Edge> {
    let moved = edges.into_iter().map(|(u, v, weight)| (ion_of_node[u], ion_of_node[v], weight));
    let mut edges: Vec<Edge> = moved.map(|(i, j, weight)| (i.min(j), i.max(j), weight)).collect();
    edges.order_by_key(|&(u, v, _)| (u, v));
    edges
}

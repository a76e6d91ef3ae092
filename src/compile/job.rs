//! A graph, reduced and seated on a device's ions.

use std::cmp::Ordering;

use super::options::CompileOptions;
use super::placement;
use crate::device::Device;
use crate::graph::{Edge, Graph};
use crate::lower::Beam;
use crate::reduce::{Layers, reduce};
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::synth::{EXACT, Goal};

/// Weights here are the schedule's over `unit`, and angles γ the schedule's times it, so that
/// no weight is too large or too small to square.
pub(super) struct Job<'a> {
    pub options: &'a CompileOptions,
    pub graph: &'a Graph,
    pub beam: Beam<'a>,
    /// The ion of each node.
    pub seats: Vec<usize>,
    /// What `--normalize` divided the weights by.
    pub normalized_by: Option<f64>,
    /// A power of two.
    pub unit: f64,
    /// The user's edges and the reduced ones, on the ions and in order.
    pub problem: Vec<Edge>,
    pub wanted: Vec<Edge>,
    /// The reduced graph on the nodes, with the schedule's weights.
    pub reduced: Option<Layers>,
    pub spectral_error: Option<f64>,
    /// What the options allow synthesis, relative to `wanted`.
    pub goal: Goal,
    pub notes: Vec<String>,
}

impl<'a> Job<'a> {
    /// `free_seats` are the ions that may carry a node.
    pub fn new(
        graph: &'a Graph,
        device: &'a Device,
        ions: usize,
        free_seats: &[usize],
        options: &'a CompileOptions,
    ) -> Result<Self> {
        let normalized_by = options.normalize.then(|| graph.mean_weight());
        let divisor = normalized_by.unwrap_or(1.0);
        let largest = graph.edges().map(|edge| edge.2.abs() / divisor).fold(0.0, f64::max);
        if !(1e-290..1e290).contains(&largest) {
            return Err(Error::limit(format!(
                "the largest weight is {largest:e}, outside 1e-290 to 1e290"
            )));
        }
        let unit = 2f64.powi(largest.log2().round() as i32);
        let (mut notes, mut spectral_error, mut reduced) =
            (Vec::new(), None, options.reduced.clone());
        if !options.reduce.is_identity() {
            let reduction = reduce(graph, &options.reduce, options.seed, &options.monitor)?;
            (notes, spectral_error, reduced) =
                (reduction.notes, reduction.spectral_error, Some(reduction.layers));
        }
        if reduced.as_ref().is_some_and(|layers| !layers.labels().eq(graph.labels())) {
            return Err(Error::input("the layers and the graph have different nodes"));
        }
        let reduced = reduced.map(|layers| layers.scaled(1.0 / divisor));
        let problem: Vec<Edge> =
            graph.edges().map(|(u, v, weight)| (u, v, weight / divisor / unit)).collect();
        let wanted = match &reduced {
            Some(layers) => {
                layers.to_graph()?.edges().map(|(u, v, weight)| (u, v, weight / unit)).collect()
            }
            None => problem.clone(),
        };
        if wanted.is_empty() {
            return Err(Error::input("the reduced graph has no edges"));
        }
        let beam = Beam::new(device, ions)?;
        let nodes = graph.node_count();
        let seats = match options.place {
            true => placement::choose(&beam, nodes, &wanted, free_seats, options, &mut notes)?,
            false => free_seats[..nodes].to_vec(),
        };
        let (problem, wanted) = (seated(&problem, &seats), seated(&wanted, &seats));
        if let Some(&(u, v, _)) = wanted.iter().find(|&&(u, v, _)| !beam.drives[0].couples(u, v)) {
            let message = format!(
                "the graph has an edge between ions {u} and {v}, which target {} does not couple",
                device.target
            );
            return Err(Error::unsupported(message)
                .with_help("option `place` may find a seating without such an edge"));
        }
        let goal = goal(options, nodes, &problem, &wanted)?;
        Ok(Self {
            options,
            graph,
            beam,
            seats,
            normalized_by,
            unit,
            problem,
            wanted,
            reduced,
            spectral_error,
            goal,
            notes,
        })
    }

    pub fn ions(&self) -> usize {
        self.beam.ions
    }

    /// The ions that carry no node.
    pub fn idle_ions(&self) -> Vec<usize> {
        let mut idle = vec![true; self.ions()];
        self.seats.iter().for_each(|&ion| idle[ion] = false);
        (0..self.ions()).filter(|&ion| idle[ion]).collect()
    }

    /// The value of a random cut.
    pub fn chance_cut(&self) -> f64 {
        self.problem.iter().map(|edge| edge.2).sum::<f64>() / 2.0
    }
}

/// What is left of the tolerance after the reduction, by the triangle inequality.
fn goal(options: &CompileOptions, nodes: usize, problem: &[Edge], wanted: &[Edge]) -> Result<Goal> {
    let max_pulses = options.max_pulses.map_or(usize::MAX, |budget| budget.for_nodes(nodes));
    if max_pulses == 0 {
        return Err(Error::input("option `max_pulses` must allow at least one pulse"));
    }
    let Some(tolerance) = options.tolerance else { return Ok(Goal { tolerance: 0.0, max_pulses }) };
    let spent = relative_error(problem, wanted);
    if spent > tolerance + EXACT {
        let message = format!(
            "the reduced graph alone has a coupling error of {}, above option `tolerance={tolerance}`",
            significant(spent, 3)
        );
        return Err(Error::input(message));
    }
    // A little is kept back for the rounding of the controls.
    let left = (tolerance * (1.0 - 1e-4) - spent).max(0.0);
    Ok(Goal { tolerance: left * norm(problem) / norm(wanted), max_pulses })
}

/// The edges with each node on its ion, in order.
pub(super) fn seated(edges: &[Edge], seats: &[usize]) -> Vec<Edge> {
    let on_ions = edges
        .iter()
        .map(|&(u, v, weight)| (seats[u].min(seats[v]), seats[u].max(seats[v]), weight));
    let mut edges: Vec<Edge> = on_ions.collect();
    edges.sort_by_key(|&(u, v, _)| (u, v));
    edges
}

pub(super) fn norm(edges: &[Edge]) -> f64 {
    edges.iter().map(|edge| edge.2 * edge.2).sum::<f64>().sqrt()
}

/// `‖A′−A‖/‖A‖` of two lists of edges in order.
pub(super) fn relative_error(original: &[Edge], other: &[Edge]) -> f64 {
    let (mut a, mut b, mut squares) = (original, other, 0.0);
    while let (Some(x), Some(y)) = (a.first(), b.first()) {
        let order = (x.0, x.1).cmp(&(y.0, y.1));
        let take = |edges: &mut &[Edge], due: bool| {
            if due { edges.split_off_first().map_or(0.0, |edge| edge.2) } else { 0.0 }
        };
        squares += (take(&mut a, order != Ordering::Greater)
            - take(&mut b, order != Ordering::Less))
        .powi(2);
    }
    (squares + norm(a).powi(2) + norm(b).powi(2)).sqrt() / norm(original)
}

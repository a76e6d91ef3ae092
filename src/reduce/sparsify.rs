//! Sparsification of any graph, by its connected parts of one sign, and sampling by resistance.

use petgraph::unionfind::UnionFind;
use rand_distr::{Binomial, Distribution};

use super::laplacian::{Laplacian, breakdown};
use super::options::Sparsification;
use super::{bss, spectrum};
use crate::graph::{Edge, Graph};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::{self, Rng};
use crate::support::sorting::Sorting;

/// C₀ in the paper's q = C₀·n·ln n / ε², as its authors' code has it.
const SAMPLING_CONSTANT: f64 = 2.25;
/// The most samples that a double counts exactly.
const MAX_SAMPLES: f64 = (1u64 << 53) as f64;

/// A connected component of the edges of one sign.
struct Part {
    /// The graph's own number of each node.
    nodes: Vec<usize>,
    /// The edges between the part's nodes, with weights in (0, 1].
    edges: Vec<Edge>,
    /// The unit of those weights: a power of two, with the sign of the edges.
    unit: f64,
    laplacian: Laplacian,
}

/// Returns the sparse graph and its spectral error.
pub(super) fn sparsify(
    graph: &Graph,
    method: Sparsification,
    seed: u64,
    monitor: &Monitor,
    notes: &mut Vec<String>,
) -> Result<(Graph, f64)> {
    let (mut kept, mut spectral_error) = (Vec::new(), 0.0_f64);
    for (stream, sign) in [(0, 1.0), (1, -1.0)] {
        let parts = parts(graph, sign, monitor)?;
        let mut rng = random::stream(seed, stream);
        let factors = match method {
            Sparsification::SamplesPerEdge(share) => {
                let edges: usize = parts.iter().map(|part| part.edges.len()).sum();
                // 0.1 × 30 is slightly above 3 in floating point, and must not round up to 4.
                let count = share * edges as f64 * (1.0 - 4.0 * f64::EPSILON);
                sample(&parts, count.ceil(), &mut rng, monitor)?
            }
            Sparsification::SamplesForError(epsilon) => {
                let n = graph.node_count() as f64;
                let count = SAMPLING_CONSTANT * n * n.ln() / epsilon.powi(2);
                sample(&parts, count.ceil().max(1.0), &mut rng, monitor)?
            }
            Sparsification::Bss(epsilon) => (parts.iter())
                .map(|part| bss::factors(&part.laplacian, &part.edges, epsilon, monitor))
                .collect::<Result<_>>()?,
        };
        for (part, factors) in parts.iter().zip(factors) {
            let scaled = || part.edges.iter().zip(&factors);
            let change: Vec<Edge> = scaled().map(|(&(u, v, w), f)| (u, v, w * (f - 1.0))).collect();
            let error = spectrum::relative_norm(&part.laplacian, &change, monitor)?;
            spectral_error = spectral_error.max(error);
            kept.extend(
                scaled()
                    .filter(|&(_, &factor)| factor > 0.0)
                    .map(|(&(u, v, w), f)| (part.nodes[u], part.nodes[v], w * f * part.unit)),
            );
        }
    }
    if kept.len() == graph.edge_count() {
        notes.push("the sparsifier kept every edge: the graph is sparse for this accuracy".into());
    }
    if let Sparsification::SamplesForError(epsilon) = method
        && spectral_error > epsilon
    {
        notes.push(format!(
            "sampling reached a spectral error of {spectral_error:.3}, above the {epsilon:.3} \
             aimed for; try another option `seed`, or option `sparsify=bss`, which guarantees it"
        ));
    }
    Ok((graph.with_edges(kept)?, spectral_error))
}

fn parts(graph: &Graph, sign: f64, monitor: &Monitor) -> Result<Vec<Part>> {
    let mut edges: Vec<Edge> = graph.edges().filter(|edge| edge.2 * sign > 0.0).collect();
    let mut components = UnionFind::new(graph.node_count());
    for &(u, v, _) in &edges {
        components.union(u, v);
    }
    let component: Vec<usize> = components.into_labeling();
    edges.order_by_key(|edge| component[edge.0]);
    let part = |edges: &[Edge]| {
        let mut nodes: Vec<usize> = edges.iter().flat_map(|&(u, v, _)| [u, v]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let largest = edges.iter().map(|edge| edge.2.abs()).fold(0.0, f64::max);
        let unit = sign * largest.log2().ceil().exp2();
        let local = |node| nodes.partition_point(|&other| other < node);
        let edges: Vec<_> = edges.iter().map(|&(u, v, w)| (local(u), local(v), w / unit)).collect();
        let laplacian = Laplacian::factorise(nodes.len(), &edges, monitor)?;
        Ok(Part { nodes, edges, unit, laplacian })
    };
    edges.chunk_by(|a, b| component[a.0] == component[b.0]).map(part).collect()
}

/// Draws `count` edges with replacement, each with a chance p proportional to its weight times
/// its resistance. Returns the factor on each weight: its number of draws over `count`·p.
fn sample(parts: &[Part], count: f64, rng: &mut Rng, monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
    if count > MAX_SAMPLES {
        let message = format!("{count:.1e} samples are more than the limit of {MAX_SAMPLES:.0e}");
        return Err(
            Error::limit(message).with_help("leave out option `sparsify` to keep every weight")
        );
    }
    let mut leverages = Vec::new();
    for part in parts {
        let resistances = part.laplacian.resistances(&part.edges, monitor)?;
        leverages.extend(part.edges.iter().zip(resistances).map(|(edge, r)| edge.2 * r));
    }
    // One binomial draw for each edge, given those before it, so the work is independent of count.
    let mut tails = leverages.clone();
    (1..tails.len()).rev().for_each(|index| tails[index - 1] += tails[index]);
    let mut left = count as u64;
    let mut factors = leverages.iter().zip(&tails).map(|(leverage, tail)| {
        let draws = Binomial::new(left, leverage / tail).map_err(|_| breakdown())?;
        let draws = draws.sample(rng);
        left -= draws;
        Ok(draws as f64 * tails[0] / (count * leverage))
    });
    parts.iter().map(|part| factors.by_ref().take(part.edges.len()).collect()).collect()
}

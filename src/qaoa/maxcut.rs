//! Max-Cut: enumeration for small graphs, tabu search from annealed starts for the rest.

use rand::RngExt;

use super::anneal::anneal;
use crate::graph::{Edge, Graph};
use crate::support::parallel;
use crate::support::random::{self, Rng};
use crate::support::sorting::Sorting;

/// Every cut is tried if at most this many nodes have an edge.
const MAX_ENUMERATED: usize = 24;
/// Rounds of annealing and tabu search, each with its own random stream.
const ROUNDS: u64 = 8;
/// In each round, the tabu search continues from this many of the best annealed cuts.
const STARTS: usize = 4;
/// A tabu search makes this many moves for each node, unless it would read more than `MAX_READS`
/// gains.
const MOVES_PER_NODE: usize = 4;
const MAX_READS: usize = 20_000_000;

/// A split of the nodes into two sides.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The total weight of the edges between the sides.
    pub value: f64,
    /// The side of each node. The first node with an edge is on side `false`.
    pub side: Vec<bool>,
    /// Whether no cut is better. If not, this is only the best found.
    pub proven: bool,
}

/// The total weight of the edges between the two sides.
pub(crate) fn value(edges: &[Edge], side: &[bool]) -> f64 {
    edges.iter().filter(|&&(u, v, _)| side[u] != side[v]).fold(0.0, |sum, edge| sum + edge.2)
}

/// `Σc/2 − (Σ c ZZ + Σ h Z)/2`, where side `false` is Z = +1. Without fields it is the cut.
pub(crate) fn value_with_fields(edges: &[Edge], fields: &[f64], side: &[bool]) -> f64 {
    let halves =
        fields.iter().zip(side).map(|(field, &side)| if side { field / 2.0 } else { -field / 2.0 });
    halves.fold(value(edges, side), |sum, half| sum + half)
}

/// The sides of greatest [`value_with_fields`], and so of least energy. A field is an edge to one
/// more node, which stays on side `false`. `fields` may be empty.
pub(crate) fn solve_with_fields(nodes: usize, edges: &[Edge], fields: &[f64], seed: u64) -> Cut {
    let field_edges = (0..).zip(fields).map(|(node, &h)| (node, nodes, h)).filter(|it| it.2 != 0.0);
    let all: Vec<Edge> = edges.iter().copied().chain(field_edges).collect();
    let Cut { side, proven, .. } = solve(nodes + 1, &all, seed);
    let side: Vec<bool> = side[..nodes].iter().map(|&own| own != side[nodes]).collect();
    Cut { value: value_with_fields(edges, fields, &side), side, proven }
}

/// The greatest cut of `graph`: proven by enumeration up to 24 nodes, and above that the best that
/// a tabu search finds in a fixed amount of work.
pub fn max_cut(graph: &Graph, seed: u64) -> Cut {
    solve(graph.node_count(), &graph.edges().collect::<Vec<_>>(), seed)
}

/// The best cut that a fixed amount of work finds. Every edge must lie within `nodes`.
pub(crate) fn solve(nodes: usize, edges: &[Edge], seed: u64) -> Cut {
    search(nodes, edges, seed, ROUNDS)
}

/// As [`solve`], in the given number of rounds.
pub(crate) fn search(nodes: usize, edges: &[Edge], seed: u64, rounds: u64) -> Cut {
    let mut active: Vec<usize> = edges.iter().flat_map(|&(u, v, _)| [u, v]).collect();
    active.sort_unstable();
    active.dedup();
    let local = |node| active.partition_point(|&other| other < node);
    let mut neighbours = vec![Vec::new(); active.len()];
    for &(u, v, weight) in edges {
        neighbours[local(u)].push((local(v), weight));
        neighbours[local(v)].push((local(u), weight));
    }
    let enumerated = active.len() <= MAX_ENUMERATED;
    let found: Vec<Vec<f64>> = if enumerated {
        vec![enumerate(&neighbours)]
    } else {
        let one = |index| round(&neighbours, random::stream(seed, index));
        parallel::indices(rounds as usize, |it| one(it as u64)).into_iter().flatten().collect()
    };
    let mut best = Cut { value: 0.0, side: vec![false; nodes], proven: false };
    for spins in found {
        let mut side = vec![false; nodes];
        active.iter().zip(&spins).for_each(|(&node, &spin)| side[node] = spin != spins[0]);
        let value = value(edges, &side);
        if value > best.value {
            best = Cut { value, side, proven: false };
        }
    }
    let satisfied = |&(u, v, weight): &Edge| (best.side[u] != best.side[v]) == (weight > 0.0);
    best.proven = enumerated || edges.iter().all(satisfied);
    best
}

/// A cut, with what moving each node to the other side would add to it.
struct State<'a> {
    neighbours: &'a [Vec<(usize, f64)>],
    spins: Vec<f64>,
    gains: Vec<f64>,
    value: f64,
}

impl<'a> State<'a> {
    fn uncut(neighbours: &'a [Vec<(usize, f64)>]) -> Self {
        let gains = neighbours.iter().map(|list| list.iter().map(|entry| entry.1).sum()).collect();
        Self { neighbours, spins: vec![1.0; neighbours.len()], gains, value: 0.0 }
    }

    /// Stores this cut's value and spins in `best` if it is the better one.
    fn update_best(&self, best: &mut (f64, Vec<f64>)) {
        if self.value > best.0 {
            best.0 = self.value;
            best.1.copy_from_slice(&self.spins);
        }
    }

    fn flip(&mut self, node: usize) {
        self.value += self.gains[node];
        self.gains[node] = -self.gains[node];
        self.spins[node] = -self.spins[node];
        let twice = 2.0 * self.spins[node];
        for &(other, weight) in &self.neighbours[node] {
            self.gains[other] += twice * weight * self.spins[other];
        }
    }
}

/// Walks a Gray code over all cuts, with the last node fixed.
fn enumerate(neighbours: &[Vec<(usize, f64)>]) -> Vec<f64> {
    let mut state = State::uncut(neighbours);
    let mut best = (0.0, state.spins.clone());
    for step in 1..1u32 << neighbours.len().saturating_sub(1) {
        state.flip(step.trailing_zeros() as usize);
        state.update_best(&mut best);
    }
    best.1
}

fn round(neighbours: &[Vec<(usize, f64)>], mut rng: Rng) -> Vec<Vec<f64>> {
    let state = |spins: Vec<f64>| {
        let mut state = State::uncut(neighbours);
        (0..spins.len()).filter(|&node| spins[node] < 0.0).for_each(|node| state.flip(node));
        state
    };
    let mut starts: Vec<State> = anneal(neighbours, &mut rng).into_iter().map(state).collect();
    starts.order_by(|a, b| b.value.total_cmp(&a.value));
    starts.into_iter().take(STARTS).map(|start| tabu_search(start, &mut rng)).collect()
}

/// Repeatedly makes the best move that is not tabu. A node that has moved is tabu for a random
/// number of steps.
fn tabu_search(mut state: State, rng: &mut Rng) -> Vec<f64> {
    let nodes = state.spins.len();
    let mut best = (state.value, state.spins.clone());
    let mut free_at = vec![0; nodes];
    for step in 0..(MOVES_PER_NODE * nodes).min(MAX_READS / nodes) {
        let record = best.0 - state.value;
        let mut choice = (f64::NEG_INFINITY, 0);
        for (node, (&gain, &free_at)) in state.gains.iter().zip(&free_at).enumerate() {
            if gain > choice.0 && (free_at <= step || gain > record) {
                choice = (gain, node);
            }
        }
        state.flip(choice.1);
        free_at[choice.1] = step + 3 + rng.random_range(0..=nodes / 5);
        state.update_best(&mut best);
    }
    best.1
}

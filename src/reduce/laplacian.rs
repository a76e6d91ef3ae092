//! The factorised Laplacian of a connected graph, and its effective resistances.
//!
//! Eliminating a node of weighted degree d, whose edges carry the shares pᵢ of d, joins each pair
//! of its neighbours with weight d·pᵢ·pⱼ (the star–mesh transform). That is Cholesky's method with
//! no subtraction, so weights that differ by many orders of magnitude keep their digits. Nodes go
//! in order of least degree while the graph is sparse, and the rest as one dense block.

use std::collections::BTreeSet;

use nalgebra::DMatrix;

use crate::graph::Edge;
use crate::support::error::{Error, Result};
use crate::support::linalg::{Part, Strips, add_multiple, add_product, column, column_mut, dot};
use crate::support::monitor::Monitor;

/// Graphs up to this size are dense from the start.
const SMALL: usize = 48;
/// The degree, and the number of entries, past which sparse elimination no longer pays.
const MAX_SPARSE_DEGREE: usize = 200;
const MAX_SPARSE_ENTRIES: usize = 10_000_000;
/// The largest dense block. Two matrices of this order take 1 GB.
const MAX_DENSE: usize = 8000;
/// The number of dense columns that share one matrix product.
const PANEL: usize = 64;
/// The terms of a product that are copied at a time.
const TERMS: usize = 128;
const TASK: &str = "effective resistances";

type Column = Vec<(usize, f64)>;

/// L = M·D·Mᵀ, where M is unit lower triangular with the negated shares below its diagonal.
pub(super) struct Laplacian {
    /// Each node's place in the order of elimination. All else is indexed by place.
    places: Vec<usize>,
    /// D: the weighted degree of each node as it is eliminated. The last node has none.
    degrees: Vec<f64>,
    /// The shares of the nodes eliminated first, sorted by place.
    sparse: Vec<Column>,
    /// The shares of the other nodes, below the diagonal.
    dense: DMatrix<f64>,
}

impl Laplacian {
    /// Factorises a connected graph with positive weights.
    pub fn factorise(nodes: usize, edges: &[Edge], monitor: &Monitor) -> Result<Self> {
        let mut neighbours = vec![Column::new(); nodes];
        for &(u, v, weight) in edges {
            neighbours[u].push((v, weight));
            neighbours[v].push((u, weight));
        }
        neighbours.iter_mut().for_each(|column| column.sort_unstable_by_key(|entry| entry.0));
        let (order, mut degrees) = eliminate_sparse(&mut neighbours, monitor)?;
        let (first, size) = (degrees.len(), nodes - degrees.len());
        if size > MAX_DENSE {
            return Err(Error::limit(format!(
                "the graph's Laplacian has a dense core of {size} nodes, and a sparsifier can \
                 factorise at most {MAX_DENSE}"
            )));
        }
        let mut places = vec![0; nodes];
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let mut sparse = Vec::with_capacity(first);
        let mut dense = DMatrix::zeros(size, size);
        for (place, &node) in order.iter().enumerate() {
            let mut column = std::mem::take(&mut neighbours[node]);
            column.iter_mut().for_each(|entry| entry.0 = places[entry.0]);
            if place < first {
                column.sort_unstable_by_key(|entry| entry.0);
                sparse.push(column);
            } else {
                for (other, weight) in column.into_iter().filter(|entry| entry.0 > place) {
                    dense[(other - first, place - first)] = weight;
                }
            }
        }
        degrees.extend(eliminate_dense(&mut dense, monitor)?);
        if !degrees.iter().all(|degree| degree.is_normal()) {
            return Err(breakdown());
        }
        Ok(Self { places, degrees, sparse, dense })
    }

    /// One less than the number of nodes.
    pub fn rank(&self) -> usize {
        self.degrees.len()
    }

    /// The effective resistance across each of `edges`, which must be edges of the graph.
    ///
    /// Undoing an elimination gives R(v, x) = 1/d + Σᵢ pᵢR(i, x) − ½ Σᵢⱼ pᵢpⱼR(i, j). It needs only
    /// pairs that the elimination joined, and each pᵢpⱼR(i, j) is at most 1/d, so little cancels.
    pub fn resistances(&self, edges: &[Edge], monitor: &Monitor) -> Result<Vec<f64>> {
        let first = self.sparse.len();
        let dense = self.dense_resistances(monitor)?;
        let mut sparse = vec![Vec::new(); first];
        let between = |sparse: &[Vec<f64>], a: usize, b: usize| match a.checked_sub(first) {
            Some(column) => dense[(b - first, column)],
            None => sparse[a][self.sparse[a].partition_point(|entry| entry.0 < b)],
        };
        for (place, shares) in self.sparse.iter().enumerate().rev() {
            let mut means = vec![0.0; shares.len()];
            for (i, &(a, share_a)) in shares.iter().enumerate() {
                for (j, &(b, share_b)) in shares.iter().enumerate().skip(i + 1) {
                    let resistance = between(&sparse, a, b);
                    means[i] += share_b * resistance;
                    means[j] += share_a * resistance;
                }
            }
            let spread: f64 = shares.iter().zip(&means).map(|(entry, mean)| entry.1 * mean).sum();
            means.iter_mut().for_each(|mean| *mean += 1.0 / self.degrees[place] - spread / 2.0);
            sparse[place] = means;
        }
        let across = |&(u, v, _): &Edge| {
            let (a, b) = (self.places[u], self.places[v]);
            between(&sparse, a.min(b), a.max(b))
        };
        Ok(edges.iter().map(across).collect())
    }

    fn dense_resistances(&self, monitor: &Monitor) -> Result<DMatrix<f64>> {
        let size = self.dense.nrows();
        let mut resistances = DMatrix::zeros(size, size);
        for start in (0..size - 1).step_by(PANEL).rev() {
            monitor.step(TASK, size - start, size)?;
            let end = (start + PANEL).min(size - 1);
            // Σᵢ pᵢR(i, x) for each node of the panel, at first over the i and x past the panel.
            let mut sums = DMatrix::zeros(size, end - start);
            for first in (end..size).step_by(TERMS) {
                let terms = first..(first + TERMS).min(size);
                let known = Strips::of(&resistances, end..size, terms.clone());
                let shares = Strips::transposing(&self.dense, terms, start..end);
                add_product(&mut sums.as_mut_slice()[end..], size, &known, &shares, Part::Whole);
            }
            for k in (start..end).rev() {
                let (shares, means) = (column(&self.dense, k), column_mut(&mut sums, k - start));
                for other in k + 1..end {
                    let known = column(&resistances, other);
                    means[other] = dot(&known[k + 1..], &shares[k + 1..]);
                    add_multiple(&mut means[end..], shares[other], &known[end..]);
                }
                let spread = dot(&shares[k + 1..], &means[k + 1..]);
                let offset = 1.0 / self.degrees[self.sparse.len() + k] - spread / 2.0;
                for (other, mean) in means.iter().enumerate().skip(k + 1) {
                    resistances[(other, k)] = mean + offset;
                    resistances[(k, other)] = mean + offset;
                }
            }
        }
        Ok(resistances)
    }

    /// W·x, for a vector over the nodes. W = D^(−1/2)·M⁻¹ turns L into the identity.
    pub fn whiten(&self, currents: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; currents.len()];
        self.places.iter().zip(currents).for_each(|(&place, &current)| x[place] = current);
        for (place, shares) in self.sparse.iter().enumerate() {
            let current = x[place];
            shares.iter().for_each(|&(other, share)| x[other] += share * current);
        }
        for place in self.sparse.len()..self.rank() {
            let current = x[place];
            add_multiple(&mut x[place + 1..], current, self.dense_shares(place));
        }
        x.iter().zip(&self.degrees).map(|(value, degree)| value / degree.sqrt()).collect()
    }

    /// Wᵀ·y, a vector over the nodes.
    pub fn potentials(&self, whitened: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.places.len()];
        for place in (0..self.rank()).rev() {
            let mean: f64 = match self.sparse.get(place) {
                Some(shares) => shares.iter().map(|&(other, share)| share * x[other]).sum(),
                None => dot(self.dense_shares(place), &x[place + 1..]),
            };
            x[place] = whitened[place] / self.degrees[place].sqrt() + mean;
        }
        self.places.iter().map(|&place| x[place]).collect()
    }

    fn dense_shares(&self, place: usize) -> &[f64] {
        let index = place - self.sparse.len();
        &column(&self.dense, index)[index + 1..]
    }
}

pub(super) fn breakdown() -> Error {
    Error::limit("the weights span too many orders of magnitude to sparsify")
}

/// Eliminates nodes of least degree, leaving their shares in `neighbours`. Returns the order of
/// all nodes and the weighted degrees of those eliminated.
fn eliminate_sparse(
    neighbours: &mut [Column],
    monitor: &Monitor,
) -> Result<(Vec<usize>, Vec<f64>)> {
    let mut left: BTreeSet<_> = neighbours.iter().map(Vec::len).zip(0..).collect();
    let mut entries: usize = neighbours.iter().map(Vec::len).sum();
    let (mut order, mut degrees) = (Vec::new(), Vec::new());
    while let Some(&(count, node)) = left.first()
        && left.len() > SMALL
        && count <= MAX_SPARSE_DEGREE.min(left.len() / 16)
        && entries <= MAX_SPARSE_ENTRIES
    {
        monitor.step(TASK, order.len(), neighbours.len())?;
        left.pop_first();
        let mut shares = std::mem::take(&mut neighbours[node]);
        let degree: f64 = shares.iter().map(|entry| entry.1).sum();
        shares.iter_mut().for_each(|entry| entry.1 /= degree);
        for &(other, share) in &shares {
            let column = &mut neighbours[other];
            left.remove(&(column.len(), other));
            entries -= column.len();
            column.remove(column.partition_point(|entry| entry.0 < node));
            let mesh = shares.iter().filter(|entry| entry.0 != other);
            add_sorted(column, mesh.map(|&(to, part)| (to, degree * (share * part))));
            entries += column.len();
            left.insert((column.len(), other));
        }
        neighbours[node] = shares;
        order.push(node);
        degrees.push(degree);
    }
    order.extend(left.into_iter().map(|(_, node)| node));
    Ok((order, degrees))
}

fn add_sorted(column: &mut Column, additions: impl Iterator<Item = (usize, f64)>) {
    let known = column.len();
    for (node, weight) in additions {
        match column[..known].binary_search_by_key(&node, |entry| entry.0) {
            Ok(index) => column[index].1 += weight,
            Err(_) => column.push((node, weight)),
        }
    }
    if column.len() > known {
        // The stable sort finds the two sorted runs and merges them in linear time.
        column.sort_by_key(|entry| entry.0);
    }
}

/// Turns the weights below the diagonal into shares, and returns the weighted degrees.
fn eliminate_dense(matrix: &mut DMatrix<f64>, monitor: &Monitor) -> Result<Vec<f64>> {
    let size = matrix.nrows();
    let mut degrees: Vec<f64> = Vec::with_capacity(size);
    for start in (0..size - 1).step_by(PANEL) {
        monitor.step(TASK, start, size)?;
        let end = (start + PANEL).min(size - 1);
        for k in start..end {
            let (done, rest) = matrix.as_mut_slice().split_at_mut(k * size);
            let weights = &mut rest[k + 1..size];
            for (shares, degree) in done.chunks_exact(size).zip(&degrees).skip(start) {
                add_multiple(weights, degree * shares[k], &shares[k + 1..]);
            }
            let degree: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= degree);
            degrees.push(degree);
        }
        let shares = Strips::of(matrix, end..size, start..end);
        let weights = Strips::of(matrix, end..size, start..end).scaled(&degrees[start..]);
        let rest = &mut matrix.as_mut_slice()[end * size + end..];
        add_product(rest, size, &weights, &shares, Part::Lower);
    }
    Ok(degrees)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resistances(nodes: usize, edges: &[Edge]) -> Vec<f64> {
        let monitor = Monitor::default();
        Laplacian::factorise(nodes, edges, &monitor).unwrap().resistances(edges, &monitor).unwrap()
    }

    #[test]
    fn a_ring_of_weights_from_1e_minus_12_to_1e12_is_two_paths_in_parallel() {
        let weight = |u: usize| 10f64.powi((u * 7 % 25) as i32 - 12);
        let ring: Vec<Edge> = (0..300).map(|u| (u, (u + 1) % 300, weight(u))).collect();
        for (u, found) in resistances(300, &ring).into_iter().enumerate() {
            let long_way: f64 = (0..300).filter(|&v| v != u).map(|v| 1.0 / weight(v)).sum();
            assert!((found * (weight(u) + 1.0 / long_way) - 1.0).abs() < 1e-10, "edge {u}");
        }
    }

    #[test]
    fn every_edge_of_a_hypercube_has_an_equal_share_of_fosters_sum() {
        let sides = |u: usize| (0..9).map(move |bit| (u, u ^ (1 << bit), 1.0));
        let cube: Vec<Edge> = (0..512).flat_map(sides).filter(|edge| edge.0 < edge.1).collect();
        for found in resistances(512, &cube) {
            assert!((found - 511.0 / cube.len() as f64).abs() < 1e-12);
        }
    }
}

//! Simulated annealing of many cuts at once, which gives the tabu search its starting points.

use rand::RngExt;

use crate::support::random::Rng;
use crate::support::simd::{packwise, vectorised};

/// The cuts that are annealed side by side, as the lanes of a vector.
const REPLICAS: usize = 16;
/// The number of sweeps is this times the number of nodes, unless more than `MAX_VISITS` edges
/// would be visited.
const SWEEPS_PER_NODE: usize = 6;
const MAX_VISITS: usize = 100_000_000;
/// The first and last temperature, in units of the typical field on a node.
const HOT: f32 = 0.65;
const COLD: f32 = 0.06;
/// Acceptance thresholds are read from a table of this many exponential variates, since drawing
/// each one is slow.
const VARIATES: usize = 4096;

type Lanes = [f32; REPLICAS];

/// The spins, each ±1, of [`REPLICAS`] good cuts.
pub(super) fn anneal(neighbours: &[Vec<(usize, f64)>], rng: &mut Rng) -> Vec<Vec<f64>> {
    let nodes = neighbours.len();
    let norm = |list: &Vec<(usize, f64)>| list.iter().fold(0.0, |norm: f64, e| norm.hypot(e.1));
    let typical = neighbours.iter().map(norm).sum::<f64>() / nodes as f64;
    let scaled = |&(other, weight): &(usize, f64)| (other as u32, (weight / typical) as f32);
    let rows: Vec<Vec<_>> =
        neighbours.iter().map(|list| list.iter().map(scaled).collect()).collect();
    let variates: Vec<f32> =
        (0..VARIATES + REPLICAS).map(|_| rng.sample(rand_distr::Exp1)).collect();
    let mut spins: Vec<Lanes> = (0..nodes)
        .map(|_| std::array::from_fn(|_| if rng.random() { 1.0 } else { -1.0 }))
        .collect();
    let visits: usize = rows.iter().map(Vec::len).sum();
    let sweeps = (SWEEPS_PER_NODE * nodes).min(MAX_VISITS / visits).max(20);
    vectorised!(|| for sweep in 0..sweeps {
        let temperature = HOT + (COLD - HOT) * sweep as f32 / sweeps as f32;
        for (node, row) in rows.iter().enumerate() {
            let mut field = [0.0; REPLICAS];
            for &(other, weight) in packwise(row) {
                let others = &spins[other as usize];
                for lane in 0..REPLICAS {
                    field[lane] += weight * others[lane];
                }
            }
            // Left to see the choices below, the compiler may sum the lanes one by one.
            let field = std::hint::black_box(field);
            let window = &variates[rng.random::<u32>() as usize % VARIATES..][..REPLICAS];
            // A move gains spin·field, and Metropolis accepts a loss of up to T times a variate.
            for (lane, spin) in spins[node].iter_mut().enumerate() {
                let stays = *spin * field[lane] + temperature * window[lane] < 0.0;
                *spin = if stays { *spin } else { -*spin };
            }
        }
    });
    (0..REPLICAS).map(|lane| spins.iter().map(|lanes| f64::from(lanes[lane])).collect()).collect()
}

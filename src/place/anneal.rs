//! Which node sits on which ion: heavy edges belong on strongly coupled pairs.

use rand::RngExt;
use rand::seq::SliceRandom;

use nalgebra::DMatrix;

use crate::graph::Edge;
use crate::support::random::stream;

const MAX_SWAPS: usize = 200_000;

/// Assigns an ion from `usable` to each node, by simulated annealing of `Σ |A_uv / J_uv|^power`.
/// That sum is only an estimate of the pulse time, so the caller must measure the real time.
pub(crate) fn anneal(
    nodes: usize,
    edges: &[Edge],
    coupling: impl Fn(usize, usize) -> f64,
    usable: &[usize],
    power: i32,
    seed: u64,
) -> Vec<usize> {
    let count = usable.len();
    // Nodes past the last stand for idle ions.
    let mut demand = DMatrix::zeros(count, count);
    for &(u, v, weight) in edges {
        demand[(u, v)] = weight.abs().powi(power);
        demand[(v, u)] = demand[(u, v)];
    }
    let slowness = DMatrix::from_fn(count, count, |a, b| match a == b {
        true => 0.0,
        false => coupling(usable[a], usable[b]).abs().max(1e-6).powi(-power),
    });
    let mut rng = stream(seed, power as u64);
    let mut place: Vec<usize> = (0..count).collect();
    place.shuffle(&mut rng);
    let total = |place: &[usize]| {
        edges.iter().map(|&(u, v, _)| demand[(u, v)] * slowness[(place[u], place[v])]).sum::<f64>()
    };
    let mut cost = total(&place);
    let swaps = (200 * count * count).min(MAX_SWAPS);
    for swap in 0..swaps {
        let (u, v) = (rng.random_range(0..nodes), rng.random_range(0..count));
        let others = (0..nodes).filter(|&w| w != u && w != v);
        let change: f64 = others
            .map(|w| {
                (demand[(w, u)] - demand[(w, v)])
                    * (slowness[(place[w], place[v])] - slowness[(place[w], place[u])])
            })
            .sum();
        let temperature = cost / count as f64 * 0.3 * (1.0 - swap as f64 / swaps as f64).powi(3);
        if change < temperature * rng.random::<f64>() {
            place.swap(u, v);
            // After a large drop the running sum is mostly rounding error, so it is recomputed.
            cost = if change < -cost / 2.0 { total(&place) } else { cost + change };
        }
    }
    place[..nodes].iter().map(|&index| usable[index]).collect()
}

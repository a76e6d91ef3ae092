//! How far one Laplacian is from another.

use rand::RngExt;

use super::laplacian::{Laplacian, breakdown};
use crate::graph::Edge;
use crate::support::error::Result;
use crate::support::linalg::{add_multiple, dot, tridiagonal_eigenvalues};
use crate::support::monitor::Monitor;
use crate::support::random;

const MAX_STEPS: usize = 400;
const STEPS_BETWEEN_CHECKS: usize = 16;
/// The iteration has converged when the estimate grows by less than this share between checks.
const CONVERGED: f64 = 1e-9;

/// The least ε with (1 − ε)L ≼ L + Δ ≼ (1 + ε)L, where Δ is the Laplacian of `change`.
///
/// That is the norm of W·Δ·Wᵀ, which Lanczos iteration approaches from below.
pub(super) fn relative_norm(
    laplacian: &Laplacian,
    change: &[Edge],
    monitor: &Monitor,
) -> Result<f64> {
    let mut rng = random::stream(0, 0);
    let mut next: Vec<f64> = (0..laplacian.rank()).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut length = dot(&next, &next).sqrt();
    let steps = laplacian.rank().min(MAX_STEPS);
    let (mut basis, mut entries) = (Vec::<Vec<f64>>::new(), Vec::new());
    let mut estimate = 0.0;
    loop {
        let vector: Vec<f64> = next.iter().map(|value| value / length).collect();
        next = laplacian.whiten(&currents(change, &laplacian.potentials(&vector)));
        let (diagonal, scale) = (dot(&next, &vector), dot(&next, &next).sqrt());
        basis.push(vector);
        for earlier in basis.iter().rev().take(2).chain(&basis) {
            let overlap = dot(earlier, &next);
            add_multiple(&mut next, -overlap, earlier);
        }
        length = dot(&next, &next).sqrt();
        entries.push((diagonal, length));
        let exhausted = basis.len() == steps || length <= 1e-10 * scale;
        if exhausted || basis.len() % STEPS_BETWEEN_CHECKS == 0 {
            monitor.step("spectral error", basis.len(), steps)?;
            let previous = std::mem::replace(&mut estimate, tridiagonal_norm(&entries)?);
            if exhausted || estimate - previous <= CONVERGED * estimate {
                return Ok(estimate);
            }
        }
    }
}

fn currents(edges: &[Edge], potentials: &[f64]) -> Vec<f64> {
    let mut currents = vec![0.0; potentials.len()];
    for &(u, v, weight) in edges {
        let current = weight * (potentials[u] - potentials[v]);
        currents[u] += current;
        currents[v] -= current;
    }
    currents
}

/// Each entry is a diagonal element and the one below it.
fn tridiagonal_norm(entries: &[(f64, f64)]) -> Result<f64> {
    let values = tridiagonal_eigenvalues(entries).ok_or_else(breakdown)?;
    Ok(values[0].abs().max(values[values.len() - 1].abs()))
}

//! The couplings that a cost block should apply, and what is left of them.

use crate::graph::Edge;
use crate::schedule::Schedule;

/// What is left of one cost block's couplings, `A − A′`.
pub(crate) struct Residual {
    /// `Σ_{i<j} |R_ij|`, or a close bound on it.
    pub absolute_sum: f64,
    /// R row by row, if it was asked for.
    pub matrix: Option<Vec<f64>>,
}

/// The graph's weights by row, divided by the largest of them.
pub(super) struct TargetCouplings {
    pub rows: Vec<Vec<(usize, f64)>>,
    pub scale: f64,
    pub norm_squared: f64,
    pub idle: Vec<bool>,
}

impl TargetCouplings {
    pub fn new(schedule: &Schedule, edges: &[Edge]) -> Self {
        let scale = edges.iter().map(|edge| edge.2.abs()).fold(0.0, f64::max);
        let mut rows = vec![Vec::new(); schedule.ions.len()];
        for &(u, v, weight) in edges {
            rows[u].push((v, weight / scale));
            rows[v].push((u, weight / scale));
        }
        let mut idle = vec![false; rows.len()];
        schedule.idle_ions.iter().for_each(|&ion| idle[ion] = true);
        Self {
            rows,
            scale,
            norm_squared: edges.iter().map(|edge| (edge.2 / scale).powi(2)).sum(),
            idle,
        }
    }
}

pub(super) struct Errors {
    /// `‖A′−A‖/‖A‖`, and the part of it on pairs with an idle ion.
    pub relative: f64,
    pub idle: f64,
    pub residual: Residual,
}

//! The limits on a graph that is read or built.

use crate::support::error::{Error, Result};

const MAX_NODES: usize = 50_000;
/// The most edges in a source, before repeated ones are merged.
const MAX_EDGES: usize = 10_000_000;
/// The absolute weights whose squares can be summed without overflow or underflow.
const WEIGHT_RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

pub(crate) fn check_node_count(nodes: usize) -> Result<()> {
    check_count(nodes, MAX_NODES, "nodes")
}

pub(crate) fn check_edge_count(edges: usize) -> Result<()> {
    check_count(edges, MAX_EDGES, "edges")
}

pub(crate) fn check_weight(weight: f64) -> Result<()> {
    if !weight.is_finite() {
        Err(Error::input(format!("the weight {weight} is not a finite number")))
    } else if weight != 0.0 && !WEIGHT_RANGE.contains(&weight.abs()) {
        Err(Error::limit(format!("the weight {weight:e} is outside the limits {WEIGHT_RANGE:?}")))
    } else {
        Ok(())
    }
}

fn check_count(count: usize, limit: usize, what: &str) -> Result<()> {
    match count <= limit {
        true => Ok(()),
        false => Err(Error::limit(format!("the graph has more than the limit of {limit} {what}"))),
    }
}

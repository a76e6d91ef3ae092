//! The paper's baselines: union of stars, by edge or by layer.
//!
//! A star of weight w is four pulses of length w/4, with nothing flipped (+), the centre (−),
//! centre and leaves (+), and the leaves (−). The unflipped pulses of all stars are one. No other
//! saving is made, so that the counts stay the paper's.

use super::sequence::{Pattern, Pulse, Sequence};
use crate::graph::Edge;
use crate::reduce::Layers;

/// A pulse with whichever of `Setting::EITHER_SIGN` matches the sign of `weight`.
pub(super) fn signed(pattern: Pattern, weight: f64) -> Pulse {
    Pulse { pattern, setting: usize::from(weight < 0.0), weight: weight.abs() }
}

/// Every edge as a star of its own: 3m + 1 pulses and 4m flips.
pub(crate) fn by_edge(ions: usize, edges: &[Edge]) -> Sequence {
    let mut union = Union::new(ions);
    for &(u, v, weight) in edges {
        union.add(u, [v].into_iter(), weight);
    }
    union.finish()
}

/// Covers each layer with stars, taking the nodes as centres in index order. Node u is on the ion
/// `ion_of_node[u]`.
pub(crate) fn by_layer(ions: usize, layers: &Layers, ion_of_node: &[usize]) -> Sequence {
    let mut union = Union::new(ions);
    for layer in layers.iter() {
        for star in layer.edges.chunk_by(|a, b| a.0 == b.0) {
            let leaves = star.iter().map(|edge| ion_of_node[edge.1]);
            union.add(ion_of_node[star[0].0], leaves, layer.weight);
        }
    }
    union.finish()
}

struct Union {
    sequence: Sequence,
    /// The weight of the unflipped pulse. An error in it affects every pair, so it is added up by
    /// Kahan summation, with `lost_weight` as the correction.
    net_weight: f64,
    lost_weight: f64,
    gross_weight: f64,
}

impl Union {
    fn new(ions: usize) -> Self {
        let sequence = Sequence { ions, pulses: vec![signed(Pattern::default(), 0.0)] };
        Self { sequence, net_weight: 0.0, lost_weight: 0.0, gross_weight: 0.0 }
    }

    fn add(&mut self, centre: usize, leaves: impl Iterator<Item = usize> + Clone, weight: f64) {
        let quarter = weight / 4.0;
        let (corrected, before) = (quarter + self.lost_weight, self.net_weight);
        self.net_weight += corrected;
        self.lost_weight = corrected - (self.net_weight - before);
        self.gross_weight += quarter.abs();
        self.sequence.pulses.extend([
            signed(Pattern::new([centre]), -quarter),
            signed(Pattern::new([centre].into_iter().chain(leaves.clone())), quarter),
            signed(Pattern::new(leaves), -quarter),
            signed(Pattern::default(), 0.0),
        ]);
    }

    fn finish(mut self) -> Sequence {
        if self.net_weight.abs() > 1e-14 * self.gross_weight {
            self.sequence.pulses[0] = signed(Pattern::default(), self.net_weight);
        }
        self.sequence
    }
}

//! A coupling and a field that act together, as a sequence in which they alternate.
//!
//! It is Suzuki's product formula of fourth order. A slice has five stages, of which the middle one runs
//! backwards in time.

use super::model::{Block, Circuit, Rotation, Step};
use crate::device::Axis;
use crate::graph::Edge;

/// The share of a slice that each of its outer stages takes, `1/(4 − ∛4)`.
const OUTER_SHARE: f64 = 0.414_490_771_794_375_7;
/// In a slice, the field and the couplings together turn an ion's state by at most so many radians. The
/// infidelity against the exact evolution is then below 1e-9 for each radian.
const SLICE_RAD: f64 = 0.15;
/// The most radians that one evolution may take, so that its slices stay few enough to hold.
pub(crate) const MAX_SPLIT_RAD: f64 = 1000.0;

/// A stretch of the coupling alone, between two shares of the whole time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stage {
    pub from: f64,
    pub to: f64,
    /// The share of the field that acts before it, and that which follows the last stage.
    pub field_before: f64,
    pub field_after: f64,
}

/// The stages for an evolution in which an ion's state turns by about this angle.
pub(crate) fn stages(angle: f64) -> Vec<Stage> {
    let slices = (angle.min(MAX_SPLIT_RAD) / SLICE_RAD).ceil().max(1.0) as usize;
    let starts = [0.0, OUTER_SHARE, 2.0 * OUTER_SHARE, 1.0 - 2.0 * OUTER_SHARE, 1.0 - OUTER_SHARE];
    let time = |stage: usize| ((stage / 5) as f64 + starts[stage % 5]) / slices as f64;
    let stage = |index: usize| {
        let (from, to) = (time(index), time(index + 1));
        let field_after = if index + 1 == 5 * slices { (to - from) / 2.0 } else { 0.0 };
        Stage { from, to, field_before: (to - time(index.saturating_sub(1))) / 2.0, field_after }
    };
    (0..5 * slices).map(stage).collect()
}

/// The greatest `Σ|c|` over the edges of one ion.
pub(crate) fn greatest_degree(ions: usize, edges: impl IntoIterator<Item = Edge>) -> f64 {
    let mut sums = vec![0.0; ions];
    for (u, v, weight) in edges {
        sums[u] += weight.abs();
        sums[v] += weight.abs();
    }
    sums.into_iter().fold(0.0, f64::max)
}

impl Circuit<'_> {
    /// The angle by which a block turns an ion's state at most.
    pub fn size_of(&self, block: Block) -> f64 {
        let degree = greatest_degree(self.ions, self.couplings[block.couplings].iter().copied());
        block.field.abs() + block.angle.abs() * degree
    }

    /// The same circuit with each block that has a field split into rotations and plain blocks.
    pub fn without_fields(self) -> Self {
        if self.blocks().all(|block| block.field == 0.0) {
            return self;
        }
        let mut split = Self { steps: vec![Step::Rotate(Vec::new())], ..self.clone() };
        for step in self.steps() {
            match *step {
                Step::Rotate(ref rotations) => {
                    rotations.iter().for_each(|it| split.rotate(it.clone()))
                }
                Step::Ising(block) => {
                    for Stage { from, to, field_before, field_after } in stages(self.size_of(block))
                    {
                        split.rotate(Rotation::of_all(Axis::X, 2.0 * block.field * field_before));
                        split.couple(block.couplings, block.angle * (to - from));
                        if field_after != 0.0 {
                            split
                                .rotate(Rotation::of_all(Axis::X, 2.0 * block.field * field_after));
                        }
                    }
                }
                Step::Measure => split.measure(),
            }
        }
        split
    }
}

//! The steps of a circuit.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::device::Axis;
use crate::graph::Edge;

/// `exp(−i·θ·σ/2)` about one axis, on every ion.
#[derive(Debug, Clone)]
pub(crate) struct Rotation {
    pub axis: Axis,
    /// θ in radians.
    pub angle: f64,
    /// The factor by which each ion's θ differs from `angle`. None if all ions turn alike.
    pub factors: Option<Arc<[f64]>>,
    /// Whether the addressed beams give all of it. Otherwise the global drive gives the least of the angles.
    pub is_addressed: bool,
}

impl Rotation {
    pub fn of_all(axis: Axis, angle: f64) -> Self {
        Self { axis, angle, factors: None, is_addressed: false }
    }

    pub fn of_each(axis: Axis, angle: f64, factors: Arc<[f64]>) -> Self {
        Self { axis, angle, factors: Some(factors), is_addressed: false }
    }

    pub fn angle_of(&self, ion: usize) -> f64 {
        self.factors.as_ref().map_or(self.angle, |factors| self.angle * factors[ion])
    }

    /// Whether it mixes |0⟩ and |1⟩ of any ion. An angle within rounding of a full turn does not.
    pub fn mixes(&self) -> bool {
        let ions = self.factors.as_ref().map_or(1, |factors| factors.len());
        self.axis != Axis::Z && (0..ions).any(|ion| (self.angle_of(ion) / 2.0).sin().abs() > 5e-15)
    }
}

/// `exp(−i(angle·Σ c ZZ + field·ΣX))`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    /// The index of its couplings c in [`Circuit::couplings`].
    pub couplings: usize,
    pub angle: f64,
    /// It is 0 except in an analog evolution.
    pub field: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum Step {
    /// Rotations, one after the other.
    Rotate(Vec<Rotation>),
    Ising(Block),
    /// Readout of every ion along z.
    Measure,
}

/// What a good outcome of a circuit is, if not simply the state that it describes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Objective {
    /// A large cut of the problem's graph, or a low energy if the problem has fields.
    Cut,
}

/// A list of steps on ions that start in |0…0⟩.
///
/// Every block has exactly one step of rotations on either side, which may be empty.
#[derive(Debug, Clone)]
pub(crate) struct Circuit<'a> {
    pub ions: usize,
    /// Each list of couplings is synthesised once, however many blocks use it.
    pub couplings: Vec<Cow<'a, [Edge]>>,
    pub(super) steps: Vec<Step>,
}

impl<'a> Circuit<'a> {
    pub fn new(ions: usize, couplings: Vec<&'a [Edge]>) -> Self {
        let couplings = couplings.into_iter().map(Cow::Borrowed).collect();
        Self { ions, couplings, steps: vec![Step::Rotate(Vec::new())] }
    }

    pub fn rotate(&mut self, rotation: Rotation) {
        match self.steps.last_mut() {
            Some(Step::Rotate(rotations)) => rotations.push(rotation),
            Some(Step::Ising(_) | Step::Measure) | None => {
                self.steps.push(Step::Rotate(vec![rotation]))
            }
        }
    }

    pub fn couple(&mut self, couplings: usize, angle: f64) {
        self.evolve(Block { couplings, angle, field: 0.0 });
    }

    pub fn evolve(&mut self, block: Block) {
        self.steps.extend([Step::Ising(block), Step::Rotate(Vec::new())]);
    }

    pub fn measure(&mut self) {
        self.steps.push(Step::Measure);
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block> + '_ {
        self.steps.iter().filter_map(|step| match step {
            Step::Ising(block) => Some(*block),
            Step::Rotate(_) | Step::Measure => None,
        })
    }

    /// The angle of each block.
    pub fn angles(&self) -> Vec<f64> {
        self.blocks().map(|block| block.angle).collect()
    }

    /// The rotations before each block, and then those after the last.
    pub fn rotations(&self) -> impl Iterator<Item = &[Rotation]> {
        self.steps.iter().filter_map(|step| match step {
            Step::Rotate(rotations) => Some(&rotations[..]),
            Step::Ising(_) | Step::Measure => None,
        })
    }

    /// Whether a rotation between two of these blocks mixes |0⟩ and |1⟩.
    pub fn mixes_between(&self, blocks: Range<usize>) -> bool {
        self.rotations().take(blocks.end).skip(blocks.start + 1).flatten().any(Rotation::mixes)
    }

    pub fn is_measured(&self) -> bool {
        matches!(self.steps.last(), Some(Step::Measure))
    }
}

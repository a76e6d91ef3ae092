//! Which events make each step of a schedule's circuit.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::circuit::{Circuit, Step};

/// What a step does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum StepKind {
    /// The rotations before, between or after the blocks.
    Rotate,
    /// One Ising block, with its pulses and flips.
    Ising,
    /// The readout.
    Measure,
}

impl StepKind {
    pub fn of(step: &Step) -> Self {
        match step {
            Step::Rotate(_) => Self::Rotate,
            Step::Ising(_) => Self::Ising,
            Step::Measure => Self::Measure,
        }
    }
}

/// One step of the program, and the events that make it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredStep {
    pub kind: StepKind,
    /// The index in `events` of its first event, and that of the first event after it.
    pub events: [usize; 2],
    /// For a block: the angle in radians by which the rotations before it leave all ions turned
    /// about y, beyond what the program asks for. The rotations after it undo that.
    #[serde(default, skip_serializing_if = "is_default")]
    pub turned_by: f64,
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl StoredStep {
    pub fn range(&self) -> Range<usize> {
        self.events[0]..self.events[1]
    }
}

/// Whether the stored steps still fit this circuit and this many events. Adding or removing events
/// or layers by hand makes them out of date.
pub(crate) fn are_current(steps: &[StoredStep], circuit: &Circuit<'_>, events: usize) -> bool {
    steps.len() == circuit.steps().len() && steps.last().is_some_and(|it| it.events[1] == events)
}

/// The events of each block. There are none if the steps are out of date.
pub(crate) fn current_blocks<'a>(
    steps: &'a [StoredStep],
    circuit: &Circuit<'_>,
    events: usize,
) -> impl Iterator<Item = Range<usize>> + 'a {
    let steps = if are_current(steps, circuit, events) { steps } else { &[] };
    steps.iter().filter(|step| step.kind == StepKind::Ising).map(StoredStep::range)
}

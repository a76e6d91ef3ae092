//! A schedule and its parts, as they are stored.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::event::{Event, Op};
use crate::device::Device;
use crate::graph::Edge;
use crate::program::Program;

/// The format that this release writes.
pub(crate) const FORMAT: &str = "ionweave.schedule/1";
/// The most events in one schedule.
pub(crate) const MAX_EVENTS: usize = 20_000_000;
/// The latest tick of a schedule, so that any sum of two times fits a signed 64-bit integer.
pub(crate) const MAX_TICKS: u64 = 1 << 62;

/// A timed control sequence, with all that is needed to check or simulate it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Schedule {
    /// The file format and its version.
    #[schemars(extend("const" = FORMAT))]
    pub format: String,
    /// The program that wrote the file.
    pub generator: String,
    /// The label of the node that each ion carries.
    pub ions: Vec<String>,
    /// Ions that carry no node and are decoupled from all others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub idle_ions: Vec<usize>,
    /// The user's graph, never the reduced one.
    pub problem: Problem,
    /// What the events are meant to do.
    pub program: Program,
    /// The target, resolved for this many ions.
    pub device: Device,
    /// What the compiler promises. Without it the schedule is taken to be exact.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<Claim>,
    /// The events in order. They do not overlap, and a gap is idle time.
    pub events: Vec<Event>,
}

/// The graph that a schedule is for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Problem {
    /// What the weights were divided by to normalise them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub normalized_by: Option<f64>,
    /// Each edge as ion, ion, weight.
    pub edges: Vec<Edge>,
}

/// What the compiler promises about a schedule.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Claim {
    /// The synthesis method.
    pub method: String,
    /// An upper bound on every layer's relative Frobenius error `‖A′−A‖/‖A‖`.
    pub coupling_error: f64,
    /// The part of it that comes from the resolution of the clock, amplitude and frequency.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounding_error: Option<f64>,
}

impl Schedule {
    /// The time from the start to the end of the last event.
    pub fn duration_s(&self) -> f64 {
        self.events.last().map_or(0.0, |last| last.end().seconds(self.device.tick_s))
    }

    /// The number of `ising` events.
    pub fn pulse_count(&self) -> usize {
        self.events.iter().filter(|event| matches!(event.op, Op::Ising(_))).count()
    }

    /// The number of single-ion flips.
    pub fn flip_count(&self) -> usize {
        let flips = |event: &Event| match &event.op {
            Op::Flip { ions, .. } => ions.iter(self.ions.len()).count(),
            _ => 0,
        };
        self.events.iter().map(flips).sum()
    }
}

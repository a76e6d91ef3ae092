//! A rule that a schedule breaks.

use std::fmt;

use serde::Serialize;

use super::event::Event;
use super::model::Schedule;

/// The class of a [`Violation`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ViolationKind {
    /// A value, an index or the order of the events makes no sense.
    Inconsistent,
    /// The device cannot play an event.
    DeviceLimit,
    /// A program lacks its readout, or a block has one.
    Readout,
    /// A pulse does not close the loop of the centre-of-mass mode.
    OpenLoop,
    /// A pulse does not give the `theta` that it states.
    AlteredPulse,
    /// The rotations and flips do not make the program's preparation, fields and mixers.
    WrongAxis,
    /// The coupling error is too large.
    Couplings,
    /// An idle ion is still coupled.
    IdleIons,
    /// The coherent error is too large.
    CoherentError,
    /// The schedule does not fit the graph or the target that it was held to.
    Mismatch,
    /// The stored `steps` do not name the events that really make each step.
    Steps,
}

/// A rule that a schedule breaks.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// Its class.
    pub kind: ViolationKind,
    /// The index in `events`, from 0, of the event at fault, if one is.
    pub event: Option<usize>,
    /// The offending value, where it is a finite number.
    pub found: Option<f64>,
    /// The value that the rule asks for, or the greatest or least that it allows.
    pub limit: Option<f64>,
    /// The event, the rule and the offending value.
    pub message: String,
}

/// Its figures are never NaN.
impl Eq for Violation {}

impl Violation {
    pub(crate) fn general(kind: ViolationKind, message: String) -> Self {
        Self { kind, event: None, found: None, limit: None, message }
    }

    /// An event that the device cannot play.
    pub(crate) fn at(schedule: &Schedule, index: usize, fault: impl fmt::Display) -> Self {
        Self::general(ViolationKind::DeviceLimit, fault.to_string()).in_event(schedule, index)
    }

    pub(crate) fn in_event(self, schedule: &Schedule, index: usize) -> Self {
        let Event { at, op, .. } = &schedule.events[index];
        let message = format!("event {index} ({} at tick {}): {self}", op.name(), at.0);
        Self { event: Some(index), message, ..self }
    }

    pub(crate) fn with_figures(self, found: f64, limit: f64) -> Self {
        let [found, limit] = [found, limit].map(|figure| figure.is_finite().then_some(figure));
        Self { found, limit, ..self }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

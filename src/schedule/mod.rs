//! The timed schedule that everything downstream reads, and its versioned file.

mod consistency;
pub(crate) mod diff;
mod event;
mod file;
mod lines;
mod model;
mod record;
pub(crate) mod steps;
mod violation;

pub use diff::{Aspect, Change, Diff};
pub use event::{BeatTone, Event, Ions, IsingPulse, LaserSign, Op, Ticks};
pub use model::{Claim, CoherentMethod, Problem, Schedule};
pub(crate) use model::{FORMATS, MAX_EVENTS, MAX_TICKS};
pub use violation::{Violation, ViolationKind};

pub use crate::program::{Program, ProgramKind, Step, WarmStart};

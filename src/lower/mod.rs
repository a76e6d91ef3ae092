//! From a circuit and its plans to timed events.

pub(crate) mod analog;
pub(crate) mod circuit;
pub(crate) mod exact;
pub(crate) mod schedule;
pub(crate) mod setup;

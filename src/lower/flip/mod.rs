//! The flips between pulses.

pub(super) mod alternation;
pub(super) mod always_on;
pub(crate) mod flipper;
mod senses;

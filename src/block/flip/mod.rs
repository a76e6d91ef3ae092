//! The flips between pulses.

pub(super) mod alternation;
pub(crate) mod flipper;
pub(crate) mod senses;

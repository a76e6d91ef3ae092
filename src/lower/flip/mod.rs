//! The flips between pulses.

pub(crate) mod flipper;
pub(super) mod sense;

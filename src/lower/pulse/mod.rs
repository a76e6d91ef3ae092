//! The pulses of the global drive.

pub(crate) mod beam;
mod catalogue;
pub(super) mod controls;
mod laser;
pub(crate) mod loops;

//! Estimates of what the errors of a schedule cost, made without simulating a state.

mod coherent;
mod frames;
pub(crate) mod motion;
pub(crate) mod tracker;

//! The searches that try candidates and keep the best: for methods, compensation, placements and angles.
//!
//! Angles γ here are the schedule's times the placed problem's `unit`.

pub(crate) mod angles;
pub(crate) mod auto;
pub(crate) mod compensation;
mod flip_price;
pub(crate) mod job;
pub(crate) mod named;
pub(crate) mod one_pulse;
pub(crate) mod outlook;
pub(crate) mod placement;

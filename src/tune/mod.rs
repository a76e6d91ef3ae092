//! Whatever tries candidates and keeps the best: methods, compensation, placements and angles.
//!
//! Angles γ here are the schedule's times the placed problem's `unit`.

pub(crate) mod angles;
pub(crate) mod auto;
mod compensation;
pub(crate) mod forecast;
pub(crate) mod job;
pub(crate) mod placement;

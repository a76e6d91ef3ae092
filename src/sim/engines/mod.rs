//! The engines, which turn the evolution of a schedule into a prediction.
//!
//! Each implements [`simulator::Simulator`] and has one line in [`registry`].

mod analytic;
pub(crate) mod gradient;
mod jumps;
pub(crate) mod laser;
mod lindblad;
mod motion;
pub(crate) mod prediction;
mod register;
mod registry;
pub(crate) mod request;
pub(crate) mod sampling;
mod shot;
pub(crate) mod simulator;
pub(crate) mod statevector;
pub(crate) mod trajectory;

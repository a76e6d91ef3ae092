//! The engines, which turn the evolution of a schedule into a prediction.
//!
//! Each implements [`Simulator`] and has one line in `registry.rs`.

mod analytic;
pub(crate) mod gradient;
mod jumps;
pub(crate) mod laser;
mod lindblad;
mod motion;
pub(crate) mod pauli;
mod prediction;
mod register;
mod registry;
mod request;
mod sampling;
mod shot;
mod simulator;
pub(crate) mod statevector;
mod terms;
pub(crate) mod trajectory;
pub(crate) mod wigner;

pub(crate) use prediction::Prediction;
pub(crate) use registry::MAX_TERM_ERROR;
pub(crate) use request::{Request, UNNOTICED_WORK};
pub(crate) use sampling::{Estimate, Progress, first_wait, until_precise, wait};
pub(crate) use simulator::{Plan, SAMPLING_PENALTY, Simulator, ensure_ions, limit_work};

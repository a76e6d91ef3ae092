//! Recomputes what a schedule does from its physical controls.
//!
//! This module shares no code with synthesis or lowering, not even the formula for a pulse's
//! angle, so that a mistake there is not repeated here.

mod blame;
mod coherent;
mod couplings;
mod field;
mod frames;
mod inspect;
mod integrals;
mod limits;
mod own_beams;
mod peak;
mod physics;
mod programs;
mod residual;
mod running;
mod sparse;
mod standards;
mod steps;
mod verdict;

pub(crate) use coherent::{Cause, CoherentError, Effort, coherent_error};
pub(crate) use frames::cancellation;
pub(crate) use inspect::{
    COARSE, Inspection, NOTABLE_INFIDELITY, inspect, refusal, verify_but_for_coherence,
};
pub use inspect::{verify, verify_with};
pub(crate) use residual::Residual;
pub use verdict::{Verification, VerifyOptions};

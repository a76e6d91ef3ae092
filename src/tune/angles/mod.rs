//! Choosing the QAOA angles that the user left out, under the target's noise.
//!
//! The step sizes and counts of evaluations here were chosen by judgement, and not measured one by one.
//! `benches/angles.py` measures them together, against the cut and the time of another optimiser.

pub(crate) mod advice;
pub(crate) mod estimate;
mod evaluator;
mod gradient;
pub(crate) mod refine;
pub(super) mod search;

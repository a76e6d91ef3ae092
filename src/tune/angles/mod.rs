//! Choosing the QAOA angles that the user left out, under the target's noise.

pub(crate) mod advice;
pub(crate) mod estimate;
mod gradient;
mod judge;
pub(crate) mod refine;
pub(super) mod search;

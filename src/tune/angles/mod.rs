//! Choosing the angles that the user left out, under the target's noise.

pub(crate) mod estimate;
pub(crate) mod refine;
mod search;

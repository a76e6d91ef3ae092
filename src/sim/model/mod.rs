//! The physical model: what a schedule's events do to the ions, errors included.

pub(crate) mod angles;
pub(crate) mod build;
pub(crate) mod channel;
pub(crate) mod couplings;
pub(crate) mod errors;
pub(crate) mod estimate;
pub(crate) mod evolution;
pub(crate) mod frames;
pub(crate) mod motion;
pub(crate) mod turn;

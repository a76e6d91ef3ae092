//! The physical model: what a schedule's events do to the ions, errors included.

pub(crate) mod build;
pub(crate) mod channel;
pub(crate) mod errors;
pub(crate) mod evolution;

//! What is worked out from a prediction, and the types that report it.

pub(crate) mod batch;
pub(crate) mod budget;
pub(crate) mod energy;
pub(crate) mod outcomes;
pub(crate) mod report;
pub(crate) mod result;
